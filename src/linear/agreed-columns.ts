import * as tf from '@tensorflow/tfjs';
import type { Ranks } from '../cluster/ranks.js';
import { hostCsr, SparseMatrix } from '../device/sparse/sparse-matrix.js';
import type { Features } from './design-matrix.js';
import { EncodedRows } from './encoded-rows.js';

type Input = Features | EncodedRows;

/** X with as many columns as the widest rank's. A sparse or an empty one may have fewer. */
export async function withAgreedColumns(ranks: Ranks, X: Input): Promise<Input> {
  const all = await ranks.gather(shapeOf(X));
  const columns = Math.max(...all.map((shape) => shape?.columns ?? 0));
  const narrow = all.findIndex((shape) => shape?.isFixed && shape.columns < columns);
  if (narrow >= 0) {
    const wide = all.findIndex((shape) => shape?.columns === columns);
    throw new RangeError(
      `X has ${all[narrow]?.columns} columns on rank ${narrow}, but ${columns} on rank ${wide}. Give every rank the same features.`,
    );
  }
  const own = all[ranks.rank];
  if (own?.rows === 0) return new EncodedRows({ rows: 0, columns, values: new Float64Array(0) });
  const isShort = X instanceof SparseMatrix && X.columns < columns;
  return isShort ? new EncodedRows({ ...hostCsr(X), columns }) : X;
}

/** None for input that `checkFeatures` will refuse. */
function shapeOf(X: Input): { rows: number; columns: number; isFixed: boolean } | undefined {
  if (X instanceof SparseMatrix) {
    return { rows: hostCsr(X).rows, columns: X.columns, isFixed: false };
  }
  let shape: readonly (number | undefined)[] = [];
  if (X instanceof tf.Tensor && X.rank === 2) shape = X.shape;
  if (Array.isArray(X)) shape = [X.length, X.length === 0 ? 0 : X[0]?.length];
  const [rows, columns] = shape;
  return rows === undefined || columns === undefined
    ? undefined
    : { rows, columns, isFixed: rows > 0 };
}
