import * as tf from '@tensorflow/tfjs';

/** Inputs and targets, a row for each sample. `tf.dispose` frees both. */
export type Samples = { xs: tf.Tensor2D; ys: tf.Tensor2D };

export type Split = { train: Samples; heldOut: Samples };

export function rootMeanSquareError(model: tf.LayersModel, { xs, ys }: Samples): Promise<number> {
  return read(() =>
    tf
      .squaredDifference(model.predict(xs) as tf.Tensor, ys)
      .mean()
      .sqrt(),
  );
}

/** The share of rows whose likeliest class is not that of the one-hot target. */
export function errorRate(model: tf.LayersModel, { xs, ys }: Samples): Promise<number> {
  const predicted = () => (model.predict(xs) as tf.Tensor).argMax(1);
  return read(() => predicted().notEqual(ys.argMax(1)).toFloat().mean());
}

async function read(compute: () => tf.Tensor): Promise<number> {
  const scalar = tf.tidy(compute);
  try {
    return (await scalar.data())[0];
  } finally {
    scalar.dispose();
  }
}
