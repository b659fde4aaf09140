import * as tf from '@tensorflow/tfjs';
import { type Matrix, matrixOf } from '../contract.js';
import { untaped } from '../untaped.js';
import { mapColumns } from './columns.js';
import { fold, foldsToOne, padToMultiple } from './folding.js';
import { withMemoryCheck } from './memory.js';

/** `tf.matMul` may add term by term in float32, so longer sums than this are taken in blocks. */
const MAX_PLAIN_TERMS = 2048;
/** A block adds at most this many roundings to each term. */
const BLOCK = 128;

export function denseMatrix(entries: tf.Tensor, rows: number, columns: number): Matrix<tf.Tensor> {
  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [outer, inner] = transposed ? [columns, rows] : [rows, columns];
    const blocked = inner > MAX_PLAIN_TERMS;
    const task = `A product of a ${rows} × ${columns} matrix with ${width} column(s)`;
    const sizes = [...Array(3).fill(outer * width), ...Array(blocked ? 2 : 0).fill(entries.size)];
    return withMemoryCheck(task, sizes, () =>
      untaped(() => {
        if (entries.size === 0 || width === 0) return tf.zeros([outer * width]);
        const X = tf.reshape(entries, [rows, columns]);
        if (blocked && !transposed) {
          return mapColumns(operand, width, (column) => rowTotals(tf.mul(X, column)));
        }
        const right = tf.reshape(operand, [inner, width]);
        const result = blocked ? transposedInBlocks(X, right) : tf.matMul(X, right, transposed);
        return tf.reshape(result, [-1]);
      }),
    );
  }
  return matrixOf(rows, columns, product);
}

function rowTotals(terms: tf.Tensor): tf.Tensor {
  const [rows] = terms.shape;
  let sums = terms;
  while (sums.size > rows) {
    const blockSums = tf.sum(tf.reshape(padToMultiple(sums, BLOCK, 1), [-1, BLOCK]), 1);
    sums = tf.reshape(blockSums, [rows, -1]);
  }
  return tf.reshape(sums, [rows]);
}

function transposedInBlocks(X: tf.Tensor, right: tf.Tensor): tf.Tensor {
  const blocks = Math.ceil(X.shape[0] / BLOCK);
  const inBlocks = (matrix: tf.Tensor): tf.Tensor =>
    tf.reshape(padToMultiple(matrix, BLOCK), [blocks, BLOCK, -1]);
  return fold(tf.matMul(inBlocks(X), inBlocks(right), true), foldsToOne(blocks));
}
