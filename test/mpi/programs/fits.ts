// Every kind of fit on this rank's rows, or with the argument `alone` on all rows with no cluster.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitLinearCV, fitModel, minimize, SparseMatrix, selectBackend } from 'tfjs-cg';
import { connect } from 'tfjs-cg/mpi';
import { fingerprint } from '../../../src/cluster/fingerprint.js';
import { dot, normal, range, toCsr, uniform } from '../../fixtures/numbers.js';
import { report } from './report.js';

const cluster = process.argv.includes('alone') ? undefined : await connect();
const { rank, size } = cluster ?? { rank: 0, size: 1 };
const [ROWS, COLUMNS] = [1200, 40];
const [gaussian, random] = [normal(1), uniform(2)];
const truth = range(COLUMNS, (j) => (j % 3 ? 0 : gaussian()));
// Sorted by label, so that a rank lacks some.
const data = range(ROWS, () => {
  const x = range(COLUMNS, (j) => (random() < 0.3 ? Math.fround(gaussian() + (j % 2)) : 0));
  return { x, y: Math.fround(dot(x, truth) + gaussian()) };
}).sort((a, b) => a.y - b.y);

/** Uneven runs of rows. `emptyRank` gets none, if there are others. */
function share(emptyRank?: number) {
  const parts = range(size, (at) => (size > 1 && at === emptyRank % size ? 0 : at + 1));
  const upTo = (end) => parts.slice(0, end).reduce((sum, part) => sum + part, 0);
  const cut = (end) => Math.round((ROWS * upTo(end)) / upTo(size));
  const own = data.slice(cut(rank), cut(rank + 1));
  const rows = own.map(({ x }) => x);
  const csr = own.length ? toCsr(rows) : { rowPointers: [0], columnIndices: [], values: [] };
  return {
    sparse: () => SparseMatrix.fromCSR({ ...csr, rows: own.length, columns: COLUMNS }),
    dense: () => tf.tensor2d(rows.flat(), [own.length, COLUMNS]),
    y: own.map(({ y }) => y),
    signs: own.map(({ y }) => Number(y > 0)),
    classes: own.map(({ y }) => Number(y > -1) + Number(y > 1)),
  };
}

const outcome = ({ status, value, iterations }, ...numbers) => ({
  status,
  value,
  iterations,
  bits: numbers.map(fingerprint),
});

async function linear(entry, X, y, options) {
  const {
    result,
    weights,
    intercept,
    l2,
    scores = [],
  } = await entry(X, y, { ...options, cluster });
  const losses = scores.map(({ loss }) => loss);
  const all = outcome(result, result.values ?? weights.dataSync(), [intercept].flat(), losses);
  return { ...all, l2, losses };
}

async function ofObjective({ dense, y }) {
  const [X, targets] = [dense(), tf.tensor2d(y, [y.length, 1])];
  const logCosh = (r) => r.mul(2).softplus().sub(r);
  const objective = (w) => logCosh(X.matMul(w).sub(targets)).sum();
  const result = await minimize(objective, tf.zeros([COLUMNS, 1]), { cluster });
  return outcome(result, result.x.dataSync());
}

async function ofModel({ dense, classes }) {
  const kernelInitializer = tf.initializers.glorotUniform({ seed: 1 + rank });
  const settings = { units: 3, inputShape: [COLUMNS], activation: 'softmax', kernelInitializer };
  const model = tf.sequential({ layers: [tf.layers.dense(settings)] });
  const options = { loss: 'sparseCategoricalCrossentropy', l2: 1e-3, cluster };
  const result = await fitModel(model, dense(), tf.tensor1d(classes), options);
  return outcome(result, ...model.getWeights().map((weight) => weight.dataSync()));
}

await selectBackend();
const [all, gap, noFirst] = [share(), share(1), share(0)];
const logistic = { loss: 'logistic', l2: 1e-4 };
const fits = {
  ridge: await linear(fitLinear, all.dense(), all.y, { l2: 1e-3 }),
  logistic: await linear(fitLinear, all.sparse(), all.signs, logistic),
  lasso: await linear(fitLinear, all.sparse(), all.y, { l1: 0.02 }),
  softmax: await linear(fitLinear, all.sparse(), all.classes, { loss: 'softmax', l2: 1e-3 }),
  'cross-validation': await linear(fitLinearCV, all.sparse(), all.signs, {
    loss: 'logistic',
    l2: [1e-1, 1e-3, 1e-5],
    folds: 3,
  }),
  'an empty rank': await linear(fitLinear, gap.sparse(), gap.signs, { ...logistic, l1: 1e-3 }),
  'an empty rank 0': await linear(fitLinear, noFirst.dense(), noFirst.y, { loss: 'huber' }),
  minimize: await ofObjective(all),
  fitModel: await ofModel(all),
  'fitModel with an empty rank': await ofModel(gap),
};
if (rank === 1) await tf.setBackend('cpu');
fits['fitLinear on two backends'] = await linear(fitLinear, all.dense(), all.signs, logistic);
fits['minimize on two backends'] = await ofObjective(all);
await cluster?.close();
report({ rank }, { fits, backend: tf.getBackend() });
