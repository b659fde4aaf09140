import * as tf from '@tensorflow/tfjs';
import { deviceMatrix, SparseMatrix } from './sparse-matrix.js';

/** X·w for w of shape [columns] or [columns, k]. Differentiable in w, to any order. */
export function sparseMatMul<T extends tf.Tensor>(X: SparseMatrix, w: T): Product<T> {
  checkOperands(X, w);
  return product(X, w, false) as Product<T>;
}

/** A plain tensor of the operand's rank, also where the operand is a variable. */
type Product<T> = T extends tf.Tensor<infer R> ? tf.Tensor<R> : never;

function product(X: SparseMatrix, operand: tf.Tensor, transposed: boolean): tf.Tensor {
  const [, ...trailing] = operand.shape;
  const width = trailing[0] ?? 1;
  return tf.customGrad(() => {
    const matrix = deviceMatrix(X);
    const flat = tf.reshape(operand, [operand.size]);
    const result = transposed
      ? matrix.multiplyTransposed(flat, width)
      : matrix.multiply(flat, width);
    return {
      value: tf.reshape(result, [transposed ? X.columns : X.rows, ...trailing]),
      // The same op again, so that the gradient has a gradient.
      gradFunc: (upstream: tf.Tensor): tf.Tensor => product(X, upstream, !transposed),
    };
  })(operand);
}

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
