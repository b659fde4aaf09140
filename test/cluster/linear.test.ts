import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitLinearCV, fitLinearPath, SparseMatrix } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { Ranks } from '../../src/cluster/ranks.js';
import { assignFolds, assignFoldsOn } from '../../src/linear/folds.js';
import { findClasses, findClassesOn } from '../../src/linear/labels.js';
import { range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { contents, divided, excess, FORMS, problem } from './linear-cases.js';
import { errorsOnRanks, onRanks } from './support.js';

useWasmWithoutLeaks();

const data = problem(90, 5);
const { X } = data;
/** Uneven, with an empty rank and one of a single row. */
const CUTS = [0, 60, 60, 89, 90];
const sampleWeight = range(90, (row) => (row < 5 || row === 89 ? 0 : 1 + (row % 3)));

describe('fitLinear on a cluster', () => {
  it.each([
    ['least squares', data.number, {}],
    ['Huber', data.number, { loss: 'huber', huberDelta: 0.5, intercept: false }],
    ['balanced logistic', data.sign, { loss: 'logistic', classWeight: 'balanced', sampleWeight }],
    ['squared hinge', data.sign, { loss: 'squared-hinge', l2: 0.1, precision: 'float32' }],
    ['softmax', data.grade, { loss: 'softmax', l2: 0.01, l1: 0.01 }],
    ['Poisson', data.count, { loss: 'poisson', offset: range(90, Math.sin), l1: 0.05 }],
    ['bounds', data.number, { l2: 1, penaltyFactor: [0, 1, 2, 3, 4], bounds: { lower: 0.05 } }],
    ['a loss function', data.number, { loss: (z, y) => tf.softplus(z.sub(y).square()), l2: 0.1 }],
  ])('gives every rank the model of one process: %s', async (_, y, options) => {
    const alone = owned(await fitLinear(X, y, options));
    const { model, all } = await divided(CUTS, X, y, options);
    expect(model.result).toMatchObject({ status: 'converged', plan: { ranks: 4 } });
    expect(excess(model, alone)).toBeLessThan(1e-6);
    expectClose(model.weights.dataSync(), alone.weights.dataSync(), 2e-3);
    for (const other of all) expect(contents(other)).toEqual(contents(model));
  });

  it('finds the least squares of raw columns that differ between ranks', async () => {
    const raw = X.map(([a, b], row) => [1.7e9 + 1e3 * a, 1e-6 * b, row < 60 ? 5 : 7, 3]);
    const y = raw.map(([a, b, c]) => (a - 1.7e9) / 500 + 1e6 * b - c);
    for (const options of [{}, { l1: 1e-16 }]) {
      const { model } = await divided(CUTS, raw, y, options);
      const [a, b, c, constant] = model.result.values;
      expectClose([500 * a, b / 1e6, c, constant], [1, 1, -1, 0], 1e-5);
    }
  });

  it('takes ranks that lack labels and columns', async () => {
    const rows = [[{ indices: [0], values: [1] }], [{ indices: [70_000], values: [1] }], []];
    const models = await onRanks(3, async (cluster) => {
      const own = owned(SparseMatrix.fromRows(rows[cluster.rank]));
      const y = [['no'], ['yes'], []][cluster.rank];
      return owned(await fitLinear(own, y, { loss: 'squared-hinge', l2: 1, cluster }));
    });
    for (const model of models) {
      // Each weight minimises (1 − |w|)²/2 + w²/2.
      const { indices, values } = model.nonzeroWeights();
      expect([model.labels, [...indices]]).toEqual([
        ['no', 'yes'],
        [0, 70_000],
      ]);
      expectClose(values, [-0.5, 0.5], 1e-9);
    }
  });

  it('has the grid of one process along a path', async () => {
    const options = { loss: 'huber', l1Ratio: 0.5, steps: 3, penaltyFactor: [0, 1, 1, 2, 2] };
    const alone = (await fitLinearPath(X, data.number, options)).map(owned);
    const { model: path } = await divided(CUTS, X, data.number, options, { fitter: fitLinearPath });
    for (const [step, model] of path.entries()) {
      expect(model.l1 / alone[step].l1).toBeCloseTo(1, 5);
      expect(excess(model, alone[step])).toBeLessThan(1e-6);
    }
  });

  it('has the folds and scores of one process', async () => {
    const options = { loss: 'logistic', steps: 3, folds: 3, seed: 4, sampleWeight };
    const alone = owned(await fitLinearCV(X, data.sign, options));
    const { model, all } = await divided(CUTS, X, data.sign, options, { fitter: fitLinearCV });
    const figures = ({ scores }) => scores.flatMap((score) => [score.l2, score.loss]);
    expectClose(figures(model), figures(alone), 1e-6);
    for (const other of all) expect(contents(other)).toEqual(contents(model));
  });

  it('deals rows to folds as one process does', async () => {
    const [folds, ones] = [{ folds: 7, seed: 2 }, new Float64Array(90).fill(1)];
    const parts = await onRanks(4, (cluster) =>
      Ranks.run(cluster, {}, async (ranks) => {
        const [from, to] = CUTS.slice(ranks.rank);
        const classes = await findClassesOn(ranks, data.grade.slice(from, to));
        return [...(await assignFoldsOn(ranks, ones.slice(from, to), classes, folds))];
      }),
    );
    expect(parts.flat()).toEqual([...assignFolds(ones, findClasses(data.grade), folds)]);
  });

  it('says that classes are separable', async () => {
    const y = X.map(([a]) => a > 0);
    const { model } = await divided(CUTS, X, y, { loss: 'logistic' }, { form: FORMS.tensor });
    expect(model.result.status).toBe('unbounded');
  });

  it('finds a minimum for separable classes under l1', async () => {
    const [y, options] = [X.map(([a]) => a > 0), { loss: 'logistic', l1: 1e-6 }];
    const { model } = await divided(CUTS, X, y, options);
    expect(model.result.status).toBe('converged');
    expect(excess(model, owned(await fitLinear(X, y, options)))).toBeLessThan(1e-6);
  });

  it('does not claim the minimum of columns that it cannot tell apart', async () => {
    const powers = range(60, (row) => range(5, (k) => (1960 + row) ** (k + 1)));
    const y = range(60, (row) => ((row - 30) / 30) ** 5);
    const { model } = await divided([0, 30, 60], powers, y, { maxIterations: 300 });
    expect(model.result.converged).toBe(false);
  });

  it('does not claim the minimum of a loss function on columns that float32 cannot tell apart', async () => {
    const alike = X.map((row, at) => row.map((x) => Math.sin(at) + 1e-5 * x));
    const loss = (z, y) => z.sub(y).square();
    const { model } = await divided([0, 40, 90], alike, data.number, { loss });
    expect(model.result.status).toBe('precision-limit');
  });

  it.each([
    ['aborted', { signal: AbortSignal.abort() }],
    ['max-time', { maxSeconds: 0 }],
  ])('ends as %s on every rank if it does on one', async (status, limit) => {
    const models = await onRanks(2, async (cluster) =>
      owned(await fitLinear(X, data.number, { cluster, ...(cluster.rank === 1 && limit) })),
    );
    expect(models[0].result.status).toBe(status);
    expect(contents(models[1])).toEqual(contents(models[0]));
  });

  const fail = () => {
    throw new Error('from the callback');
  };
  it.each([
    [/X holds NaN at row 0/, { X: [[NaN, 0, 0, 0, 0]], y: [1] }],
    [/5 columns on rank 0, but 6 on rank 1/, { X: [[1, 2, 3, 4, 5, 6]], y: [1] }],
    [/y has 1 entries, but X has 90 rows/, { y: [1] }],
    [/Unknown option 'l3'/, { options: { l3: 1 } }],
    [/'l2' is not given on rank 0, but 1 on rank 1/, { options: { l2: 1 } }],
    [/Rank 1 gives 'sampleWeight', but rank 0 does not/, { options: { sampleWeight } }],
    [/'preconditioner' does not work with 'cluster'/, { options: { preconditioner: (g) => g } }],
    [/from the callback/, { options: { onIteration: fail } }],
  ])('gives every rank the fault of one: %s', async (message, fault) => {
    const errors = await errorsOnRanks(2, (cluster) => {
      const own = { X, y: data.number, ...(cluster.rank === 1 && fault) };
      return fitLinear(own.X, own.y, { ...own.options, cluster });
    });
    for (const error of errors) expect(error?.message).toMatch(message);
  });
});
