import { fitsFloat32 } from '../combination.js';
import { referenceKernels } from '../reference/index.js';
import { withMemoryCheck } from '../reference/memory.js';
import type { Kernels } from '../tensor-device.js';
import { activeNodeBackend, inScope, type OpScope } from './binding.js';
import { combine } from './elementwise.js';
import { nativeFormula } from './formulas.js';
import { denseMatrix, sparseMatrix } from './matrices.js';
import { reduce } from './reduce.js';

/** The contract in native TensorFlow ops, for the active backend, which must be `tensorflow`. */
export function tensorflowKernels(): Kernels {
  const backend = activeNodeBackend();

  /** Runs work that makes about `count` temporary vectors of `length` entries. */
  function onVectors<T>(length: number, count: number, work: (scope: OpScope) => T): T {
    const task = `Work on vectors of ${length} entries`;
    return withMemoryCheck(task, count * length, () => inScope(backend, work));
  }

  return {
    combine: (terms) =>
      terms.every(([coefficient]) => fitsFloat32(coefficient))
        ? onVectors(terms[0][1].size, 3, (scope) => scope.toTensor(combine(scope, terms)))
        : referenceKernels.combine(terms),
    reduce(sums) {
      const longest = sums.reduce((length, { a }) => Math.max(length, a.size), 0);
      return onVectors(longest, 6, (scope) => reduce(scope, sums));
    },
    compileFormula(outputs) {
      const run = nativeFormula(outputs);
      const length = Math.max(...outputs.map(({ size }) => size));
      return run && { run: (inputAt) => onVectors(length, 8, (scope) => run(scope, inputAt)) };
    },
    sparseMatrix: (csr) => sparseMatrix(backend, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(backend, entries, rows, columns),
  };
}
