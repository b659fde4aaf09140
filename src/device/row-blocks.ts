// A matrix too large for one array of its device, held as blocks of consecutive rows.
import * as tf from '@tensorflow/tfjs';
import type { Formula } from '../core/formula.js';
import type { VectorSpace } from '../core/vector-space.js';
import { type Matrix, matrixOf } from './contract.js';
import { isSparse, type Rows } from './rows.js';
import { untaped } from './untaped.js';

type Space = Pick<VectorSpace<tf.Tensor>, 'combine' | 'compute'>;

const JOIN: Formula = {
  key: 'join row blocks',
  build: (graph, pieces) => ({ vectors: [graph.concat(pieces, 0)] }),
};

function cutAt(bounds: readonly number[]): Formula {
  return {
    key: `cut row blocks at ${bounds}`,
    build: (graph, [whole]) => ({
      vectors: bounds
        .slice(1)
        .map((end, at) => graph.narrow(whole, 0, bounds[at], end - bounds[at])),
    }),
  };
}

/** The first row of each block, then the number of rows. A row over the limit is a block of its own. */
function blockBounds(X: Rows, maxEntries: number): number[] {
  const entriesBefore = (row: number): number =>
    isSparse(X) ? X.rowPointers[row] : row * X.columns;
  if (entriesBefore(X.rows) <= maxEntries) return [0, X.rows];
  const bounds = [0];
  for (let row = 1; row < X.rows; row++) {
    const entries = entriesBefore(row + 1) - entriesBefore(bounds[bounds.length - 1]);
    if (entries > maxEntries) bounds.push(row);
  }
  return [...bounds, X.rows];
}

/** Shares X's entries. */
function rowsBetween(X: Rows, start: number, end: number): Rows {
  const shape = { rows: end - start, columns: X.columns };
  if (!isSparse(X))
    return { ...shape, values: X.values.subarray(start * X.columns, end * X.columns) };
  const [first, last] = [X.rowPointers[start], X.rowPointers[end]];
  return {
    ...shape,
    rowPointers: X.rowPointers.subarray(start, end + 1).map((pointer) => pointer - first),
    columnIndices: X.columnIndices.subarray(first, last),
    values: X.values.subarray(first, last),
  };
}

/** `layOut(X)` if X has at most `maxEntries` entries, and otherwise a matrix of blocks that have. */
export function inRowBlocks(
  space: Space,
  X: Rows,
  maxEntries: number,
  layOut: (block: Rows) => Matrix<tf.Tensor>,
): Matrix<tf.Tensor> {
  const bounds = blockBounds(X, maxEntries);
  if (bounds.length === 2) return layOut(X);
  const blocks: Matrix<tf.Tensor>[] = [];
  const dispose = (): void => {
    for (const block of blocks) block.dispose();
  };
  try {
    for (let at = 1; at < bounds.length; at++)
      blocks.push(layOut(rowsBetween(X, bounds[at - 1], bounds[at])));
  } catch (error) {
    dispose();
    throw error;
  }

  function multiply(w: tf.Tensor, width: number): tf.Tensor {
    const pieces = blocks.map((block) => block.multiply(w, width));
    return space.compute(JOIN, pieces).vectors[0];
  }

  function multiplyTransposed(r: tf.Tensor, width: number): tf.Tensor {
    const pieces = space.compute(cutAt(bounds.map((row) => row * width)), [r]).vectors;
    return space.combine(
      blocks.map((block, at) => [1, block.multiplyTransposed(pieces[at], width)]),
    );
  }

  const product = (operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor =>
    untaped(() =>
      width === 0 ? tf.zeros([0]) : (transposed ? multiplyTransposed : multiply)(operand, width),
    );
  return matrixOf(X.rows, X.columns, product, dispose);
}
