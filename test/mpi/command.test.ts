import { existsSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { chainLines, libsvmLines } from '../cli/libsvm-data.js';
import { file, json } from '../cli/support.js';
import { bundle, IMPLEMENTATIONS, launch } from './support.js';

const main = bundle('src/cli/main.ts');
const killer = new URL('programs/kill-rank.mjs', import.meta.url).href;
const words = (flags) => flags.split(' ');
const svm = (lines) => file([lines].flat().join(''), '.svm');
const errorsIn = (stderr) => stderr.split('\n').filter((line) => line.startsWith('error:'));

function expectOptimum({ converged, value }, alone) {
  expect(converged).toBe(true);
  expect(Math.abs(value / alone.value - 1)).toBeLessThan(1e-6);
}

describe.each(IMPLEMENTATIONS)('fit --mpi under $name', (implementation) => {
  const fitOn = (ranks, args) => launch(implementation, ranks, [main, 'fit', '--mpi', ...args]);

  async function reportOn(ranks, args) {
    const { code, stdout, stderr } = await fitOn(ranks, [...args, '--json']);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  const lines = libsvmLines('binary', 3000, 40);
  const flags = words('--loss logistic --l2 1e-4 --holdout 0.2');

  it.each([1, 2, 3])('matches one process on %i', async (ranks) => {
    const [path, out] = [svm(lines), file(undefined, '.json')];
    const alone = await json('fit', path, ...flags);
    const report = await reportOn(ranks, [path, ...flags, '--out', out]);
    expectOptimum(report, alone);
    expect(report).toMatchObject({ ranks, rows: 2400, columns: 40, labels: [-1, 1] });
    expect(report.metrics.holdout.auc).toBeCloseTo(alone.metrics.holdout.auc, 4);
    expect(JSON.parse(readFileSync(out, 'utf8')).weights).toEqual(report.weights);
  });

  it('fits a list of gzipped files on wasm, with a rank to spare', async () => {
    const list = [lines.slice(0, 900), lines.slice(900)].map((part) =>
      file(gzipSync(part.join('')), '.gz'),
    );
    const report = await reportOn(3, [...list, ...flags, '--backend', 'wasm']);
    expectOptimum(report, await json('fit', svm(lines), ...flags));
  });

  it('names a bad line once, by its number in the whole file', async () => {
    const { code, stdout, stderr } = await fitOn(3, [svm(lines.with(2800, '1 3:1 4:x\n'))]);
    expect([code, stdout]).toEqual([3, '']);
    expect(errorsIn(stderr)).toEqual([expect.stringMatching(/, line 2801, column 7: /)]);
  });

  it('names a wrong flag once', async () => {
    const { code, stderr } = await fitOn(2, ['data.svm', '--no-such-flag']);
    expect([code, errorsIn(stderr)]).toEqual([2, [expect.stringContaining('--no-such-flag')]]);
  });

  it('ends when a rank is killed, with no model, and resumes on any number of ranks', async () => {
    const args = [svm(chainLines(400)), ...words('--l2 1e-4')];
    const [checkpoint, out] = [file(undefined, '.checkpoint'), file(undefined, '.json')];
    const alone = await json('fit', ...args);
    const { iterations } = await reportOn(2, args);

    const env = { PID_FILE: file(), KILL_AFTER: `${0.7 * iterations}` };
    const command = [main, 'fit', '--mpi', ...args, '--checkpoint', checkpoint, '--out', out];
    const killed = await launch(implementation, 2, ['--import', killer, ...command], { env });
    expect(killed.code).not.toBe(0);
    expect(existsSync(out)).toBe(false);

    const copy = file(readFileSync(checkpoint));
    for (const resumed of [
      await reportOn(3, [...args, '--checkpoint', checkpoint, '--out', out]),
      await json('fit', ...args, '--checkpoint', copy),
    ]) {
      expectOptimum(resumed, alone);
      expect(resumed.iterations).toBeLessThan(iterations);
    }
    expect([out, checkpoint, copy].map(existsSync)).toEqual([true, false, false]);
  });
});
