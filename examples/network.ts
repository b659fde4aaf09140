import * as tf from '@tensorflow/tfjs';

type Activation = Parameters<typeof tf.layers.dense>[0]['activation'];

/** A stack of dense layers, from the input's width to the output's. A seed fixes its weights. */
export function denseNetwork(
  widths: number[],
  activations: { hidden: Activation; output?: Activation },
  seed: number,
): tf.Sequential {
  const layers = widths.slice(1).map((units, index) =>
    tf.layers.dense({
      inputShape: [widths[index]],
      units,
      activation: index < widths.length - 2 ? activations.hidden : activations.output,
      // tfjs takes a seed of 0 for none.
      kernelInitializer: tf.initializers.glorotNormal({ seed: seed * widths.length + index + 1 }),
    }),
  );
  return tf.sequential({ layers });
}
