import * as tf from '@tensorflow/tfjs';
import { describe } from '../core/option-checks.js';
import type { Matrix } from '../device/contract.js';
import type { Placement } from '../device/placement.js';
import type { DenseRows, Rows } from '../device/rows.js';
import { deviceMatrix, hostCsr, SparseMatrix } from '../device/sparse/sparse-matrix.js';
import { type Design, designCache } from '../glm/data.js';
import { hostDesign, sampledIndices, sampleRows } from '../glm/host-rows.js';
import { checkTensor } from '../minimize/structure.js';
import { LARGEST_ENTRY, LARGEST_FLOAT32 } from './precision.js';

/** One row for each example, one column for each feature. */
export type Features = SparseMatrix | tf.Tensor | readonly ArrayLike<number>[];

/** X with its form checked, before it is laid out anywhere. */
export interface CheckedFeatures {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  readonly isSparse?: boolean;
  /** Names an entry that float32 cannot hold, if there is one. */
  readonly beyondFloat32?: string;
  /** X on the host. Throws, naming the entry, if one is NaN or infinite. */
  host(): Promise<Rows>;
  /** The caller disposes of it. */
  design(placement: Placement): DesignMatrix;
}

export interface DesignMatrix extends Design<tf.Tensor> {
  /** Throws, naming the entry, if one is NaN or infinite. Other input is checked as it is copied. */
  checkFinite?(): Promise<void>;
}

export function checkFeatures(X: Features): CheckedFeatures {
  if (X instanceof SparseMatrix) {
    return {
      rows: hostCsr(X).rows,
      columns: X.columns,
      entries: X.entries,
      isSparse: true,
      host: async () => hostCsr(X),
      design: (placement) => sparseDesign(X, placement),
    };
  }
  if (Array.isArray(X)) {
    const { beyondFloat32, ...packed } = packRows(X);
    return {
      rows: packed.rows,
      columns: packed.columns,
      entries: packed.values.length,
      beyondFloat32,
      host: async () => packed,
      design: ({ device }) => hostDesign(packed, device),
    };
  }
  if (!(X instanceof tf.Tensor)) {
    throw new TypeError(
      `X must be a SparseMatrix, a 2-D tensor or an array of rows, but got ${describe(X)}.`,
    );
  }
  checkTensor(X, 'X');
  if (X.rank !== 2) {
    throw new RangeError(
      `X must have shape [rows, columns], but has shape [${X.shape}]. For one feature, use X.reshape([-1, 1]).`,
    );
  }
  const [rows, columns] = X.shape;
  return {
    rows,
    columns,
    entries: X.size,
    async host() {
      const values = await X.data();
      const floats = values instanceof Float32Array ? values : new Float32Array(values);
      return checkEntries({ rows, columns, values: floats });
    },
    design(placement): DesignMatrix {
      const { device } = placement;
      if (X.size <= (device.largestArray ?? Infinity))
        return tensorDesign(X as tf.Tensor2D, placement);
      // Too large for one array of the device, so it is split from the host.
      return hostDesign(
        checkEntries({ rows, columns, values: Float32Array.from(X.dataSync()) }),
        device,
      );
    },
  };
}

function checkEntries(X: DenseRows): DenseRows {
  const { values, columns } = X;
  for (let at = 0; at < values.length; at++) {
    if (!Number.isFinite(values[at]))
      throw badEntry(Math.floor(at / columns), at % columns, values[at]);
  }
  return X;
}

function sparseDesign(X: SparseMatrix, { run }: Placement): DesignMatrix {
  const shape = { rows: hostCsr(X).rows, columns: X.columns };
  const dispose = (): void => undefined;
  return {
    ...shape,
    ...designCache(),
    // Looked up each time, so that disposing of X during a fit is an error and not a stale read.
    matrix: () => ({
      ...shape,
      multiply: (w, width) => run(() => deviceMatrix(X).multiply(w, width)),
      multiplyTransposed: (r, width) => run(() => deviceMatrix(X).multiplyTransposed(r, width)),
      dispose,
    }),
    host: async () => hostCsr(X),
    sample: async (entries) => sampleRows(hostCsr(X), entries),
  };
}

function tensorDesign(X: tf.Tensor2D, { device, run, bring }: Placement): DesignMatrix {
  const [rows, columns] = X.shape;
  const entries = bring(X);
  const { cached, dispose } = designCache();
  const matrix = (): Matrix<tf.Tensor> =>
    cached('device', () => device.denseMatrix(entries, rows, columns));
  let downloaded: Promise<DenseRows> | undefined;
  const host = (): Promise<DenseRows> =>
    (downloaded ??= entries.data<'float32'>().then((values) => ({ rows, columns, values })));
  return {
    rows,
    columns,
    matrix,
    inFloat64: () => (device.launchesKernels ? undefined : matrix().inFloat64?.()),
    cached,
    host,
    async sample(count) {
      const indices = sampledIndices(rows, columns, count);
      if (indices.length === rows) return host();
      const sample = run(() => tf.tidy(() => tf.gather(tf.reshape(entries, X.shape), indices)));
      const values = await sample.data<'float32'>().finally(() => sample.dispose());
      return { rows: indices.length, columns, values };
    },
    async checkFinite() {
      const sum = (await device.reduce([{ kind: 'total', a: entries }]).read())[0];
      if (!Number.isFinite(sum)) checkEntries(await host());
    },
    dispose: () => {
      dispose();
      entries.dispose();
    },
  };
}

export function packRows(
  X: readonly ArrayLike<number>[],
): DenseRows & Pick<CheckedFeatures, 'beyondFloat32'> {
  const columns = X[0]?.length;
  if (typeof X[0] !== 'object' || columns === undefined) {
    throw new TypeError(
      `X must be an array of rows, but X[0] is ${describe(X[0])}. For one feature, use X.map((x) => [x]).`,
    );
  }
  // Kept in float64, so that a column with a large offset is centred before it is rounded.
  const values = new Float64Array(X.length * columns);
  let beyondFloat32: string | undefined;
  for (let index = 0; index < X.length; index++) {
    const row = X[index];
    if (row?.length !== columns) {
      throw new RangeError(
        `Row ${index} of X has ${row?.length ?? 'no'} entries, but row 0 has ${columns}. Give every row the same length.`,
      );
    }
    for (let column = 0; column < columns; column++) {
      const value = row[column];
      if (!(typeof value === 'number' && Math.abs(value) <= LARGEST_FLOAT32)) {
        if (typeof value !== 'number' || !(Math.abs(value) <= LARGEST_ENTRY))
          throw badEntry(index, column, value);
        beyondFloat32 ??= nameEntry(index, column, value);
      }
      values[index * columns + column] = value;
    }
  }
  return { rows: X.length, columns, values, beyondFloat32 };
}

function nameEntry(row: number, column: number, value: unknown): string {
  return `X holds ${describe(value)} at row ${row}, column ${column}`;
}

function badEntry(row: number, column: number, value: unknown): Error {
  const problem = Number.isFinite(value)
    ? `beyond the range of ±${LARGEST_ENTRY} that a model takes. Rescale the column.`
    : 'where a finite number is needed. Fill it in or drop the row.';
  return new RangeError(`${nameEntry(row, column, value)}, ${problem}`);
}
