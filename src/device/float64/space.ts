import type { Kernel } from '../../compiler/kernel.js';
import { Program, type Target } from '../../compiler/program.js';
import { finishedReading } from '../../core/task.js';
import type { Sum, Term, VectorSpace } from '../../core/vector-space.js';
import { formulaRunner } from '../formulas.js';
import { interpret } from './interpreter.js';

/** Sums are taken in blocks, so that their error does not grow with the length. */
const BLOCK = 1024;

export function float64Formulas(
  compile: (kernel: Kernel) => (buffers: Float64Array[]) => void,
): VectorSpace<Float64Array>['compute'] {
  const target: Target<Float64Array> = {
    share: (array) => array,
    free: () => undefined,
    operation(node) {
      throw new Error(`A formula cannot hold a ${node.kind}.`);
    },
    fused: { allocate: (size) => new Float64Array(size), compile, callsProduct: () => false },
  };
  return formulaRunner<Float64Array>({
    compile(graph, outputs) {
      const program = new Program(target, graph, outputs);
      // Every input varies, so none needs an identity.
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
  });
}

export const float64Space: VectorSpace<Float64Array> = {
  precision: 'float64',
  combine(terms) {
    return combineInto(new Float64Array(terms[0][1].length), terms);
  },
  multiply(a, b) {
    const result = new Float64Array(a.length);
    for (let i = 0; i < a.length; i++) result[i] = a[i] * b[i];
    return result;
  },
  reduce: (sums) => finishedReading(sums.map(evaluate)),
  compute: float64Formulas(interpret),
  dispose: () => undefined,
};

export function combineInto(
  result: Float64Array,
  terms: readonly Term<Float64Array>[],
): Float64Array {
  const [[a, x], [b, y] = []] = terms;
  if (y) for (let i = 0; i < result.length; i++) result[i] = a * x[i] + (b as number) * y[i];
  else scale(result, a, x);
  let next = 2;
  for (; next + 4 <= terms.length; next += 4) addFour(result, terms.slice(next, next + 4));
  for (const [coefficient, vector] of terms.slice(next)) addScaled(result, coefficient, vector);
  return result;
}

function addFour(result: Float64Array, terms: readonly Term<Float64Array>[]): void {
  const [[a, p], [b, q], [c, r], [d, s]] = terms;
  for (let i = 0; i < result.length; i++) {
    result[i] = result[i] + a * p[i] + b * q[i] + c * r[i] + d * s[i];
  }
}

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
