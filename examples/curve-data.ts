import * as tf from '@tensorflow/tfjs';
import type { Samples } from './samples.js';

/** sin(3a)·cos(4b) for each row (a, b). */
export function wave(points: tf.Tensor2D): tf.Tensor2D {
  return tf.tidy(() => {
    const [a, b] = tf.split(points, 2, 1);
    return a.mul(3).sin().mul(b.mul(4).cos());
  });
}

/** The wave at points drawn uniformly from [−1, 1]². */
export function sampleWave(rows: number, seed: number): Samples {
  const xs = tf.randomUniform<tf.Rank.R2>([rows, 2], -1, 1, 'float32', seed);
  return { xs, ys: wave(xs) };
}
