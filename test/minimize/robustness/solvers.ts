import * as tf from '@tensorflow/tfjs';
import { minimize, minimizeFloat64 } from 'tfjs-cg';

/** `f(x, gradient)` as an objective on tensors, with its results rounded to float32. */
export function onTensors(f) {
  return {
    valueAndGradient(x) {
      const gradient = new Float64Array(x.size);
      const value = f(Float64Array.from(x.dataSync()), gradient);
      return { value: tf.scalar(value), gradient: tf.tensor1d(Float32Array.from(gradient)) };
    },
  };
}

/** Minimises on the active backend, from an array and to an array. */
export async function minimizeTensors(objective, start, options) {
  const x0 = tf.tensor1d(start, 'float32');
  try {
    const result = await minimize(objective, x0, options);
    const x = Array.from(result.x.dataSync());
    result.x.dispose();
    return { ...result, x };
  } finally {
    x0.dispose();
  }
}

/** The sum of a function of one variable over the entries, from it and its derivative. */
export const separable = (value, slope) => (x, gradient) => {
  let sum = 0;
  for (let i = 0; i < x.length; i++) {
    sum += value(x[i], i);
    gradient[i] = slope(x[i], i);
  }
  return sum;
};

/** Each precision, with and without memory. `solve` prefers a problem's tfjs form, if it has one. */
export const SOLVERS = [0, 10].flatMap((memory) => [
  {
    name: `wasm, memory ${memory}`,
    isFloat32: true,
    round: Math.fround,
    solve: ({ f, tensors }, start, options) =>
      minimizeTensors(tensors ?? onTensors(f), start, { memory, precision: 'float32', ...options }),
  },
  {
    name: `wasm in the default precision, memory ${memory}`,
    isFloat32: true,
    round: Math.fround,
    solve: ({ f, tensors }, start, options) =>
      minimizeTensors(tensors ?? onTensors(f), start, { memory, ...options }),
  },
  {
    name: `float64, memory ${memory}`,
    isFloat32: false,
    round: (value) => value,
    solve: async ({ f }, start, options) => {
      const result = minimizeFloat64(f, start, { memory, ...options });
      return { ...result, x: Array.from(result.x) };
    },
  },
]);
