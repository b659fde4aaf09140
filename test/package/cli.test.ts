import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, it } from 'vitest';
import { CHECKOUT, run } from './consumer.js';

describe.each(Object.entries(inject('consumers')))('the command, installed by %s', (_, folder) => {
  const command = (...args: string[]) =>
    run(folder, join(folder, 'node_modules/.bin/tfjs-cg'), ...args);

  it('gives its version', () => {
    const { version } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
    expect(command('--version')).toBe(version);
  });

  it.each(['float64', 'wasm'])('fits on %s, saves and predicts', (backend) => {
    writeFileSync(join(folder, 'line.csv'), 'x,y\n0,1\n1,3\n2,5\n');
    writeFileSync(join(folder, 'new.csv'), 'x\n10\n');
    command('fit', 'line.csv', '--backend', backend, '--out', 'line.json');
    const [header, prediction] = command('predict', 'line.json', 'new.csv').split('\n');
    expect([header, Number(prediction)]).toEqual(['prediction', expect.closeTo(21, 3)]);
  });
});
