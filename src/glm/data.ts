import { ONE_PROCESS, type Peers } from '../cluster/peers.js';
import type { Ranks } from '../cluster/ranks.js';
import type { Result } from '../core/result.js';
import type { Loss, Matrix, PreciseMatrix, RowLosses } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';
import type { GlmLoss } from './losses.js';

/** A caller's X. */
export interface Design<V> {
  readonly rows: number;
  readonly columns: number;
  /** Where X is one rank's part of the rows. */
  readonly ranks?: Ranks;
  /** X as it is, on the device. The design owns it. */
  matrix(): Matrix<V>;
  /** X on the host, not to be changed. */
  host(): Promise<Rows>;
  /** Rows from all over X, with about this many entries, or all of it. */
  sample(entries: number): Promise<Rows>;
  /** Where the device holds X already, and can work on it in float64. */
  inFloat64?(): PreciseMatrix<unknown> | undefined;
  /** Keeps what `make` returns, such as a layout, for all the fits to this X. */
  cached<T extends { dispose(): void }>(key: string, make: () => T): T;
  /** Leaves the caller's X alone. */
  dispose(): void;
}

/** Those over whom a sum over all the rows is taken. */
export function peersOf({ ranks }: Pick<Design<unknown>, 'ranks'>): Peers {
  return ranks ?? ONE_PROCESS;
}

/** A design's `cached`, and a `dispose` that frees what that has kept. */
export function designCache(): Pick<Design<unknown>, 'cached' | 'dispose'> {
  const kept = new Map<string, { dispose(): void }>();
  return {
    cached<T extends { dispose(): void }>(key: string, make: () => T): T {
      if (!kept.has(key)) kept.set(key, make());
      return kept.get(key) as T;
    },
    dispose(): void {
      for (const value of [...kept.values()].reverse()) value.dispose();
      kept.clear();
    },
  };
}

export type CustomLoss<V> = (margins: V, targets: V) => RowLosses<V>;

export interface Response<V> {
  readonly loss: GlmLoss;
  /** What computes each row's loss: one of the device's formulas, or the caller's function. */
  readonly formula: Loss | CustomLoss<V>;
  /** As the loss takes them: values, signs, or one-hot rows. */
  readonly targets: Float64Array;
  /** The margins of a row: one, or for softmax one a class. */
  readonly width: number;
  readonly intercept: boolean;
  /** A number for each row, added to its margin. Never with a width above 1. */
  readonly offsets?: Float64Array;
}

/** What a caller asks of each column's weights. Each array has an entry for each column. */
export interface ColumnOptions {
  /** Multiplies both penalties. 0 leaves the column unpenalised. */
  readonly penaltyFactor?: Float64Array;
  /** ±Infinity is no bound. */
  readonly bounds?: { readonly lower: Float64Array; readonly upper: Float64Array };
}

export interface Coefficients {
  /** [columns, width] */
  readonly weights: Floats;
  /** [width]; zeros without an intercept. */
  readonly intercept: readonly number[];
}

export interface Fit extends Coefficients {
  readonly result: Omit<Result<never>, 'x'>;
  /** Whether a certificate ended the run, and not the solver's own tests. */
  readonly isCertified?: boolean;
  /** Whether it has only run out of the patience that the plan gave it. */
  readonly isUnfinished?: boolean;
}
