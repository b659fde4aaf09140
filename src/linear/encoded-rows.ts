import { isSparse, type Rows } from '../device/rows.js';
import { hostDesign } from '../glm/host-rows.js';
import type { CheckedFeatures } from './design-matrix.js';
import { findBeyondFloat32 } from './precision.js';

/** A table's X on the host. Unlike a SparseMatrix, it keeps float64 entries. */
export class EncodedRows {
  constructor(readonly X: Rows) {}

  features(): CheckedFeatures {
    const { X } = this;
    return {
      rows: X.rows,
      columns: X.columns,
      entries: X.values.length,
      isSparse: isSparse(X),
      beyondFloat32: findBeyondFloat32('A feature', X.values)?.replace(/ at row \d+$/, ''),
      host: async () => X,
      design: ({ device }) => hostDesign(X, device),
    };
  }
}
