// Small seeded training tasks, each a known way for a line search on mini-batches to go wrong.
import * as tf from '@tensorflow/tfjs';

const normal = (shape, seed) => tf.randomNormal(shape, 0, 1, 'float32', seed);

export function dense(units, activation, seed, more = {}) {
  const kernelInitializer = tf.initializers.glorotUniform({ seed });
  return tf.layers.dense({ units, activation, kernelInitializer, ...more });
}

function network(inputs, hidden, activation, [outputs, last], seed, dropout = 0) {
  const layers = [tf.layers.inputLayer({ inputShape: [inputs] })];
  for (const [index, units] of hidden.entries()) {
    layers.push(dense(units, activation, 10 * seed + index + 1));
    if (dropout > 0) layers.push(tf.layers.dropout({ rate: dropout }));
  }
  return tf.sequential({ layers: [...layers, dense(outputs, last, 10 * seed + 9)] });
}

function wave(rows, noise) {
  const xs = tf.randomUniform([rows, 2], -1, 1, 'float32', 1);
  const [a, b] = tf.split(xs, 2, 1);
  const ys = a.mul(3).sin().mul(b.mul(2).cos());
  return { xs, ys: ys.add(normal([rows, 1], 2).mul(noise)) };
}

function plane(rows, columns, scale) {
  const xs = normal([rows, columns], 3);
  const ys = xs.matMul(normal([columns, 1], 4)).add(normal([rows, 1], 5).mul(0.5));
  return { xs, ys: ys.mul(scale) };
}

function classes(rows, columns, count, noise) {
  const xs = normal([rows, columns], 6);
  const scores = xs.matMul(normal([columns, count], 7)).add(normal([rows, count], 8).mul(noise));
  return { xs, ys: tf.oneHot(scores.argMax(1), count).toFloat() };
}

const regression = { loss: 'meanSquaredError' };
const classification = { loss: 'categoricalCrossentropy' };

/** Row counts of 32k + 1 end every epoch on a batch of one. */
export const TASKS = {
  'noisy plane': {
    ...regression,
    data: () => plane(321, 10, 1),
    model: (seed) => network(10, [], 'linear', [1], seed),
  },
  'targets in the thousands': {
    ...regression,
    data: () => plane(320, 10, 1000),
    model: (seed) => network(10, [16], 'relu', [1], seed),
  },
  'noisy wave': {
    ...regression,
    data: () => wave(513, 0.1),
    model: (seed) => network(2, [16, 16], 'tanh', [1], seed),
  },
  'wave with dropout': {
    ...regression,
    data: () => wave(512, 0.1),
    model: (seed) => network(2, [32, 32], 'relu', [1], seed, 0.2),
  },
  'separable classes': {
    ...classification,
    data: () => classes(321, 5, 2, 0),
    model: (seed) => network(5, [16], 'relu', [2, 'softmax'], seed),
  },
  'overlapping classes': {
    ...classification,
    data: () => classes(513, 20, 4, 3),
    model: (seed) => network(20, [], 'linear', [4, 'softmax'], seed),
  },
  'batches of one': {
    ...classification,
    batchSize: 1,
    data: () => classes(24, 3, 2, 1),
    model: (seed) => network(3, [8], 'tanh', [2, 'softmax'], seed),
  },
};

/** The loss on all rows before training and after each epoch. It disposes of the optimizer. */
export async function lossCurve(task, optimizer, epochs, seed) {
  const { xs, ys } = tf.tidy(task.data);
  const model = task.model(seed);
  model.compile({ optimizer, loss: task.loss });
  const curve = [];
  const record = () => {
    curve.push(tf.tidy(() => model.evaluate(xs, ys, { batchSize: xs.shape[0] }).dataSync()[0]));
  };
  record();
  const callbacks = { onEpochEnd: record };
  await model.fit(xs, ys, { epochs, batchSize: task.batchSize, verbose: 0, callbacks });
  model.dispose();
  optimizer.dispose();
  tf.dispose([xs, ys]);
  return curve;
}
