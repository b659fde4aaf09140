import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, inject, it } from 'vitest';
import { readmeExamples } from '../fixtures/readme-examples.js';
import { CHECKOUT, likeEarlyNode, requiresModules, run } from './consumer.js';

const example = `${readmeExamples[0].code}
console.log((await import('@tensorflow/tfjs')).getBackend());`;

const requiredExample = `(async () => {${example
  .replace(/^import (?:\* as )?(.+?) from ('.+?');/gms, 'const $1 = require($2);')
  .replace('await import(', 'require(')}})();`;

const typedConsumer = `
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, selectBackend } from 'tfjs-cg';

export async function main(): Promise<[string, tf.Tensor1D]> {
  const { name } = await selectBackend();
  const { x } = await minimize((w) => w.square().sum(), tf.tensor1d([1]));
  // @ts-expect-error: would pass if the types had decayed to any
  await fitLinear([[1]], [1], { l2: 'large' });
  return [name, x];
}`;

const typedReader = `
import { SparseMatrix } from 'tfjs-cg';
import { readLibsvm } from 'tfjs-cg/node';

export async function read(): Promise<SparseMatrix> {
  // @ts-expect-error: as above
  await readLibsvm('rows.svm', { indexBase: 2 });
  return SparseMatrix.fromCSR((await readLibsvm('rows.svm')).X);
}`;

const typedRank = `
import { type Cluster, connect } from 'tfjs-cg/mpi';

export async function join(): Promise<[number, number, void]> {
  const cluster: Cluster = await connect();
  // @ts-expect-error: as above
  cluster.rank = 1;
  return [cluster.rank, cluster.size, await cluster.close()];
}`;

describe.each(Object.entries(inject('consumers')))('installed by %s', (_, folder) => {
  function lastLine(file: string, code: string, flags: string[] = []) {
    writeFileSync(join(folder, file), code);
    const output = run(folder, process.execPath, ...flags, file);
    return output.split('\n').at(-1);
  }

  it('brings no optional peer', () => {
    const installed = readdirSync(join(folder, 'node_modules/@tensorflow'));
    expect(installed.filter((name) => name.startsWith('tfjs-node'))).toEqual([]);
  });

  it("runs the README's first example on wasm by import", () => {
    expect(lastLine('example.mjs', example)).toBe('wasm');
  });

  it("runs the README's first example on wasm by require", () => {
    expect(lastLine('example.cjs', requiredExample)).toBe('wasm');
    expect(lastLine('example.cjs', requiredExample, likeEarlyNode)).toBe('wasm');
  });

  it('runs tfjs-cg/float64 without loading tfjs', () => {
    const code = `const { minimizeFloat64 } = require('tfjs-cg/float64');
      const { x } = minimizeFloat64(([a], g) => ((g[0] = 2 * a - 6), (a - 3) ** 2), [0]);
      console.log(x[0].toFixed(9), typeof globalThis._tfengine);`;
    expect(lastLine('float64.cjs', code)).toBe('3.000000000 undefined');
    expect(lastLine('float64.cjs', code, likeEarlyNode)).toBe('3.000000000 undefined');
  });

  it('reads files by tfjs-cg/node without loading tfjs', () => {
    writeFileSync(join(folder, 'rows.svm.gz'), gzipSync('1 3:1 1:2\n'));
    writeFileSync(join(folder, 'rows.csv'), 'a,b\n1,2\n');
    const use = `Promise.all([
        files.readLibsvm('rows.svm.gz'),
        files.readTable('rows.csv'),
        files.readLibsvm('absent').catch((error) => error instanceof files.FileError),
      ]).then(([{ X }, table, refused]) => console.log([
        Object.keys(files).sort(), X.values, table.columns.map(({ name }) => name), refused,
        typeof globalThis._tfengine,
      ].join(' ')));`;
    const expected = 'FileError,readLibsvm,readTable 2,1 a,b true undefined';
    expect(lastLine('files.mjs', `import * as files from 'tfjs-cg/node'; ${use}`)).toBe(expected);
    const required = `const files = require('tfjs-cg/node'); ${use}`;
    expect(lastLine('files.cjs', required)).toBe(expected);
    expect(lastLine('files.cjs', required, likeEarlyNode)).toBe(expected);
  });

  it.runIf(requiresModules)('gives import and require the same SparseMatrix class', () => {
    const code = `import('tfjs-cg').then(({ SparseMatrix }) =>
      console.log(String(SparseMatrix === require('tfjs-cg').SparseMatrix)));`;
    expect(lastLine('both.cjs', code)).toBe('true');
  });

  it.each(['node16', 'nodenext', 'preserve', 'commonjs'])('type-checks with module %s', (kind) => {
    const files = kind === 'commonjs' ? ['typed.ts'] : ['typed.mts', 'typed.cts'];
    const code = typedConsumer + typedReader + typedRank;
    for (const file of files) writeFileSync(join(folder, file), code);
    const tsc = join(CHECKOUT, 'node_modules/typescript/bin/tsc');
    const flags = [
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--target',
      'es2022',
      '--module',
      kind,
    ];
    expect(run(folder, process.execPath, tsc, ...flags, ...files)).toBe('');
  });
});
