// Formulas other than the losses, on any device. Expected values come from plain loops.
import { Batch } from '../../src/core/batch.js';
import type { Formula } from '../../src/core/formula.js';
import { Scope } from '../../src/core/scope.js';
import { runAsync } from '../../src/core/task.js';
import type { Device } from '../../src/device/contract.js';
import { rowLosses } from '../../src/device/losses.js';
import { assertClose, randomEntries, range } from './contract-support.js';

/** x + step·d, clipped to ±bound; with its squared distance from x, and how many were clipped. */
export const projectedStep: Formula = {
  key: 'projected step',
  build(g, [x, d], [step, bound]) {
    const free = g.map('add', x, g.map('mul', d, step));
    const next = g.map('min', g.map('max', free, g.map('neg', bound)), bound);
    const isClipped = g.map('less', bound, g.map('abs', free));
    return {
      vectors: [next, g.map('select', isClipped, 0, d)],
      sums: [g.map('pow', g.map('sub', next, x), 2), isClipped],
    };
  },
};

const unusual: Formula = {
  key: 'unusual outputs',
  build(g, [x], [number]) {
    const root = g.map('sqrt', g.map('abs', x));
    const differences = g.map('sub', x, g.narrow(g.pad(x, [1], [x.size + 1]), 0, 0, x.size));
    const positive = g.map('less', 0, x);
    const largest = g.reduce('max', x);
    return {
      vectors: [x, root, root, positive, g.broadcast(number, x.shape), differences, largest],
    };
  },
};

const sum = (terms: number[]) => terms.reduce((total, term) => total + term, 0);
/** Sixteenths, so that the arithmetic on them is exact. */
const fractions = (size: number, seed: number) =>
  Array.from(randomEntries(size, seed, 32), (x) => Math.round(x) / 16);

async function assertResults<V>(
  device: Device<V>,
  [formula, inputs, numbers]: [Formula, number[][], number[]],
  expected: { vectors: number[][]; sums: number[] },
) {
  const scope = new Scope(device);
  try {
    const batch = new Batch(scope);
    const uploaded = inputs.map((input) => batch.temporary(device.upload(new Float32Array(input))));
    const { vectors, sums } = batch.compute(formula, uploaded, numbers);
    await runAsync(batch.read());
    const actual = await Promise.all(vectors.map((vector) => device.download(vector)));
    actual.push(Float64Array.from(sums, (read) => read()));
    for (const [at, entries] of [...expected.vectors, expected.sums].entries()) {
      const label = `${formula.key} of ${inputs[0].length}, result ${at}`;
      assertClose(label, actual[at], entries, (i) => 1e-6 * Math.abs(entries[i]));
    }
  } finally {
    scope.dispose();
  }
}

export const formulaChecks: Record<string, <V>(device: Device<V>) => Promise<void>> = {
  async 'computes the vectors and sums of a formula, for new numbers and sizes'(device) {
    for (const size of [0, 1, 3, 70, 1031, 20_011]) {
      const [x, d] = [fractions(size, 1), fractions(size, 2)];
      for (const [step, bound] of [
        [0.5, 1],
        [-2, Infinity],
      ]) {
        const free = x.map((entry, i) => entry + step * d[i]);
        const next = free.map((entry) => Math.min(Math.max(entry, -bound), bound));
        const clipped = free.map((entry) => Number(Math.abs(entry) > bound));
        await assertResults(device, [projectedStep, [x, d], [step, bound]], {
          vectors: [next, d.map((entry, i) => (clipped[i] ? 0 : entry))],
          sums: [sum(next.map((entry, i) => (entry - x[i]) ** 2)), sum(clipped)],
        });
      }
    }
  },

  async 'returns an input, a repeat, a mask, a constant and a maximum from a formula'(device) {
    for (const x of [fractions(5, 3), fractions(2053, 4)]) {
      const root = x.map((entry) => Math.sqrt(Math.abs(entry)));
      const positive = x.map((entry) => Number(entry > 0));
      const differences = x.map((entry, i) => entry - (x[i - 1] ?? 0));
      await assertResults(device, [unusual, [x], [7]], {
        vectors: [x, root, root, positive, x.map(() => 7), differences, [Math.max(...x)]],
        sums: [],
      });
    }
  },

  async "weights the slopes of a loss by each row's weight"(device) {
    const scope = new Scope(device);
    const upload = (entries: number[]) => scope.adopt(device.upload(new Float32Array(entries)));
    const [margins, targets] = [range(6).map(() => 3), [1, 0, 0, 1, 1, 0]].map(upload);
    const loss = { kind: 'softmax', classes: 2 } as const;
    const results = rowLosses(device, loss, margins, targets, upload([2, 0, 8]));
    const [values, slopes] = await Promise.all(
      Object.values(results).map((vector) => device.download(scope.adopt(vector))),
    ).finally(() => scope.dispose());
    assertClose('values', values, [Math.LN2, 0, Math.LN2], () => 1e-6);
    assertClose('slopes', slopes, [-1, 1, 0, 0, -4, 4], () => 1e-6);
  },
};
