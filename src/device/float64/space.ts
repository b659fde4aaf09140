import { Program } from '../../compiler/program.js';
import { finishedReading } from '../../core/task.js';
import type { Sum, VectorSpace } from '../../core/vector-space.js';
import { formulaRunner } from '../formulas.js';
import { interpreter } from './interpreter.js';

/** Sums are taken in blocks, so that their error does not grow with the length. */
const BLOCK = 1024;

export const float64Space: VectorSpace<Float64Array> = {
  precision: 'float64',
  combine(terms) {
    const [[first, { length }]] = terms;
    const result = new Float64Array(length);
    scale(result, first, terms[0][1]);
    for (const [coefficient, vector] of terms.slice(1)) addScaled(result, coefficient, vector);
    return result;
  },
  multiply(a, b) {
    const result = new Float64Array(a.length);
    for (let i = 0; i < a.length; i++) result[i] = a[i] * b[i];
    return result;
  },
  reduce: (sums) => finishedReading(sums.map(evaluate)),
  compute: formulaRunner<Float64Array>({
    compile(graph, outputs) {
      const program = new Program(interpreter, graph, outputs);
      return {
        run: (inputAt) =>
          program.run(
            ({ slot }) => inputAt(slot),
            () => undefined,
          ),
      };
    },
    vector: (numbers) => new Float64Array(numbers),
    sizeOf: ({ length }) => length,
    dispose: () => undefined,
  }),
  dispose: () => undefined,
};

export function scale(result: Float64Array, coefficient: number, vector: Float64Array): void {
  for (let i = 0; i < result.length; i++) result[i] = coefficient * vector[i];
}

export function addScaled(result: Float64Array, coefficient: number, vector: Float64Array): void {
  for (let i = 0; i < result.length; i++) result[i] += coefficient * vector[i];
}

function evaluate(sum: Sum<Float64Array>): number {
  const { a } = sum;
  const b = sum.kind === 'total' ? a : sum.b;
  let total = 0;
  for (let start = 0; start < a.length; start += BLOCK) {
    const end = Math.min(start + BLOCK, a.length);
    let part = 0;
    if (sum.kind === 'dot') for (let i = start; i < end; i++) part += a[i] * b[i];
    else if (sum.kind === 'total') for (let i = start; i < end; i++) part += a[i];
    else for (let i = start; i < end; i++) part += Math.abs(a[i] * b[i]);
    total += part;
  }
  return total;
}
