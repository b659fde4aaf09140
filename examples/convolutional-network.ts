import * as tf from '@tensorflow/tfjs';

/** Classifies rows of 784 pixels by two strided convolutions. A seed fixes its 5,386 weights. */
export function convolutionalNetwork(seed: number): tf.Sequential {
  const seeded = (layer: number) => ({
    kernelInitializer: tf.initializers.glorotNormal({ seed: 3 * seed + layer }),
  });
  const strided = { strides: 2, activation: 'relu' } as const;
  return tf.sequential({
    layers: [
      tf.layers.reshape({ inputShape: [784], targetShape: [28, 28, 1] }),
      tf.layers.conv2d({ filters: 8, kernelSize: 5, ...strided, ...seeded(1) }),
      tf.layers.conv2d({ filters: 16, kernelSize: 3, ...strided, ...seeded(2) }),
      tf.layers.flatten(),
      tf.layers.dense({ units: 10, activation: 'softmax', ...seeded(3) }),
    ],
  });
}
