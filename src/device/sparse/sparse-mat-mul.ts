import * as tf from '@tensorflow/tfjs';
import { supplyGradient, supplyKernel } from '../registry.js';
import { deviceMatrix, hostCsr, SparseMatrix } from './sparse-matrix.js';

/** X·w for w of shape [columns] or [columns, k]. Differentiable in w, to any order. */
export function sparseMatMul<T extends tf.Tensor>(X: SparseMatrix, w: T): Product<T> {
  checkOperands(X, w);
  return product(X, w, false) as Product<T>;
}

/** A plain tensor of the operand's rank, also where the operand is a variable. */
type Product<T> = T extends tf.Tensor<infer R> ? tf.Tensor<R> : never;

/** A kernel like any of tfjs's, so that it is recorded, compiled and differentiated as they are. */
export const SPARSE_MAT_MUL = 'SparseMatrixMatMul';

export interface SparseProduct {
  readonly X: SparseMatrix;
  readonly transposed: boolean;
}

export function product(X: SparseMatrix, w: tf.Tensor, transposed: boolean): tf.Tensor {
  const backendName = tf.getBackend() ?? (tf.backend() && tf.getBackend());
  if (!tf.getKernel(SPARSE_MAT_MUL, backendName)) {
    supplyKernel({ kernelName: SPARSE_MAT_MUL, backendName, kernelFunc: multiply });
  }
  // A disposed X is refused here, and not when a compiled product comes to run.
  hostCsr(X);
  return tf.engine().runKernel(SPARSE_MAT_MUL, { w }, { X, transposed } as never);
}

const multiply: tf.KernelFunc = ({ inputs, attrs }) =>
  tf.tidy(() => {
    const { X, transposed } = attrs as unknown as SparseProduct;
    const w = inputs.w as tf.Tensor;
    const [, ...trailing] = w.shape;
    const shape = [transposed ? X.columns : X.rows, ...trailing];
    if (trailing[0] === 0) return tf.zeros(shape);
    const matrix = deviceMatrix(X);
    const result = matrix[transposed ? 'multiplyTransposed' : 'multiply'](
      tf.reshape(w, [w.size]),
      trailing[0] ?? 1,
    );
    return tf.reshape(result, shape);
  });

// The same op again, so that the gradient has a gradient.
supplyGradient({
  kernelName: SPARSE_MAT_MUL,
  gradFunc: (upstream, _saved, attrs) => {
    const { X, transposed } = attrs as unknown as SparseProduct;
    return { w: () => product(X, upstream as tf.Tensor, !transposed) };
  },
});

function checkOperands(X: SparseMatrix, w: tf.Tensor): void {
  if (!(X instanceof SparseMatrix)) {
    throw new TypeError(
      'sparseMatMul: X must be a SparseMatrix. Make one with SparseMatrix.fromCSR, or use ' +
        'tf.matMul for a dense tensor.',
    );
  }
  if (!(w instanceof tf.Tensor)) {
    throw new TypeError('sparseMatMul: w must be a tensor. Wrap an array with tf.tensor(w).');
  }
  if (w.isDisposed) {
    throw new Error('sparseMatMul: w is disposed. Keep it alive until after the call.');
  }
  if (w.dtype !== 'float32') {
    throw new TypeError(`sparseMatMul: w is ${w.dtype}. Convert it with tf.cast(w, 'float32').`);
  }
  if (w.rank > 2 || w.shape[0] !== X.columns) {
    throw new RangeError(
      `sparseMatMul: w has shape [${w.shape.join(', ')}], but X is ${X.rows} × ${X.columns}. ` +
        `Give w the shape [${X.columns}] or [${X.columns}, k].`,
    );
  }
}
