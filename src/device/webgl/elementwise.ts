import type * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import { combineInPasses } from '../combination.js';
import type { Renderer } from './renderer.js';
import { inputNames, type Shader, vectorShader } from './shader.js';

const combinations: Shader[] = [];

export function combine(renderer: Renderer, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  return combineInPasses(terms, renderer.maxInputs, (some) => combineOnce(renderer, some));
}

function combineOnce(renderer: Renderer, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  combinations[terms.length] ??= combination(terms.length);
  const vectors = terms.map(([, vector]) => vector);
  const factors = Float32Array.from(terms.flatMap(([coefficient]) => factorsOf(coefficient)));
  return renderer.vector(vectors[0].size, combinations[terms.length], vectors, { factors });
}

function combination(count: number): Shader {
  const inputs = inputNames(count);
  const terms = inputs.map((name, k) => `${name}(i) * factors[${k}].x * factors[${k}].y`);
  const sum = terms.join(' + ');
  return vectorShader(
    inputs,
    `uniform vec2 factors[${count}];
    float entry(int i) { return ${sum}; }`,
  );
}

/** A coefficient outside float32's range may still give products within it. */
function factorsOf(coefficient: number): [number, number] {
  const inRange = Math.min(Math.max(Math.abs(coefficient), 2 ** -126), 2 ** 127);
  return [Math.sign(coefficient) * inRange, Math.abs(coefficient) / inRange];
}
