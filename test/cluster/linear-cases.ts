import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { normal, range, toCsr, uniform } from '../fixtures/numbers.js';
import { owned } from '../fixtures/tensors.js';
import { onRanks, trafficOf } from './support.js';

/** Rows of which about this share of the entries are not 0, and targets for every kind of loss. */
export function problem(rows, columns, density = 1, seed = 1) {
  const [gaussian, random] = [normal(seed), uniform(seed + 1)];
  const plane = range(columns, () => gaussian() / Math.sqrt(columns * density));
  const X = range(rows, () => range(columns, () => (random() < density ? gaussian() : 0)));
  const z = X.map((row) => row.reduce((sum, x, j) => sum + x * plane[j], gaussian()));
  return {
    X,
    number: z,
    sign: z.map((value) => (value > 0 ? 'yes' : 'no')),
    count: z.map((value) => Math.floor(Math.exp(value / 2))),
    grade: z.map((value) => Math.max(0, Math.min(3, Math.round(value + 1)))),
  };
}

export const FORMS = {
  rows: (X) => X,
  tensor: (X) => (X.length > 0 ? owned(tf.tensor2d(X)) : X),
  sparse: (X) => (X.length > 0 ? owned(SparseMatrix.fromCSR(toCsr(X))) : X),
};

/** Each rank takes the rows from one cut to the next. */
export async function divided(cuts, X, y, options, { fitter = fitLinear, form = FORMS.rows } = {}) {
  const results = await onRanks(cuts.length - 1, async (cluster) => {
    const part = (all) => all?.slice(cuts[cluster.rank], cuts[cluster.rank + 1]);
    const own = { sampleWeight: part(options.sampleWeight), offset: part(options.offset) };
    const model = await fitter(form(part(X)), part(y), { ...options, ...own, cluster });
    for (const each of [model].flat()) owned(each);
    return { model, traffic: trafficOf(cluster) };
  });
  return { ...results[0], all: results.map(({ model }) => model) };
}

/** All that a model holds, as numbers that compare bit for bit. */
export function contents(model) {
  const { x, ...result } = model.result;
  return { file: model.toJSON(), result, scores: model.scores };
}

export const excess = (model, reference) =>
  Math.abs(model.result.value / reference.result.value - 1);
