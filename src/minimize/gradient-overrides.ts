import * as tf from '@tensorflow/tfjs';

type GradFunc = tf.GradConfig['gradFunc'];

/** tfjs's own gradients of these build an array of ones on the host, and upload it every time. */
function spreading(isMean: boolean): GradFunc {
  return (upstream, [x], attributes) => ({
    x: (): tf.Tensor => {
      const axes = tf.util.parseAxisParam(attributes.axis as number | number[], x.shape);
      const kept = x.shape.map((size, axis) => (axes.includes(axis) ? 1 : size));
      const count = axes.reduce((product, axis) => product * x.shape[axis], 1);
      const shares = tf.fill(x.shape, isMean ? 1 / count : 1, 'float32');
      return tf.mul(shares, tf.reshape(upstream as tf.Tensor, kept));
    },
  });
}

const OVERRIDES: Record<string, GradFunc> = { Sum: spreading(false), Mean: spreading(true) };

/** Records `work` with gradients that stay on the device. tfjs's own are back afterwards. */
export function withGradientOverrides<T>(work: () => T): T {
  const originals = Object.entries(OVERRIDES).map(([name, override]) => {
    const config = tf.getGradient(name);
    const original = config.gradFunc;
    config.gradFunc = override;
    return { config, original };
  });
  try {
    return work();
  } finally {
    for (const { config, original } of originals) config.gradFunc = original;
  }
}
