import { fitsFloat32 } from '../combination.js';
import { flat } from '../executor.js';
import { referenceKernels } from '../reference/index.js';
import { withMemoryCheck } from '../reference/memory.js';
import type { Kernels } from '../tensor-device.js';
import { activeNodeBackend, inScope, type OpScope } from './binding.js';
import { combine } from './elementwise.js';
import { denseMatrix, sparseMatrix } from './matrices.js';
import { STACK_ENTRIES } from './ops.js';
import { reduce } from './reduce.js';

/** The contract in native TensorFlow ops, for the active backend, which must be `tensorflow`. */
export function tensorflowKernels(): Kernels {
  const backend = activeNodeBackend();

  /** Runs work that makes about `copies` copies of as many of `count` vectors as it joins. */
  function onVectors<T>(
    { count, length, copies }: { count: number; length: number; copies: number },
    work: (scope: OpScope) => T,
  ): T {
    const joined = Math.max(length, Math.min(count * length, STACK_ENTRIES));
    const task = `Work on vectors of ${length} entries`;
    return withMemoryCheck(task, Array(copies).fill(joined), () => inScope(backend, work));
  }

  return {
    combine(terms) {
      const [[first, vector]] = terms;
      if (terms.length === 1 && first === 1) {
        vector.throwIfDisposed();
        return flat(vector);
      }
      if (!terms.every(([coefficient]) => fitsFloat32(coefficient))) {
        return referenceKernels.combine(terms);
      }
      return onVectors({ count: terms.length, length: vector.size, copies: 3 }, (scope) =>
        scope.toTensor(combine(scope, terms)),
      );
    },
    reduce(sums) {
      const length = sums.reduce((longest, { a }) => Math.max(longest, a.size), 0);
      return onVectors({ count: sums.length, length, copies: 6 }, (scope) => reduce(scope, sums));
    },
    place(vector) {
      onVectors({ count: 1, length: vector.size, copies: 1 }, (scope) => scope.preload(vector));
    },
    sparseMatrix: (csr) => sparseMatrix(backend, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(backend, entries, rows, columns),
  };
}
