import type * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import { combineInPasses, factorsOf } from '../combination.js';
import type { Gpu } from './gpu.js';
import { numberedVectors, shader } from './shader.js';

const combineShaders: string[] = [];

function combineShader(count: number): string {
  const inputs = numberedVectors(count);
  const terms = Object.keys(inputs).map(
    (vector, k) => `(${vector}[i] * given.factors[${k}].x) * given.factors[${k}].y`,
  );
  const sum = terms.join(' + ');
  return shader({
    inputs,
    outputs: { result: 'f32' },
    given: `factors: array<vec4f, ${count}>`,
    code: `
      fn run(i: u32) {
        if (i < arrayLength(&result)) { result[i] = ${sum}; }
      }`,
  });
}

function combineInOnePass(gpu: Gpu, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  const vectors = terms.map(([, vector]) => vector);
  const factors = new Float32Array(terms.flatMap(([c]) => [...factorsOf(c), 0, 0]));
  const result = gpu.allocate(vectors[0].size);
  combineShaders[terms.length] ??= combineShader(terms.length);
  gpu.run(combineShaders[terms.length], result.size, [...vectors, result], factors);
  return result;
}

export function combine(gpu: Gpu, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  return combineInPasses(terms, gpu.maxInputs, (some) => combineInOnePass(gpu, some));
}
