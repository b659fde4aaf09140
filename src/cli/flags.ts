import type { LossName } from '../glm/losses.js';
import type { Penalties } from '../linear/fit-examples.js';
import type { PenaltyValues } from '../linear/options.js';
import type { DateOrder } from '../table/dates.js';
import type { MissingPolicy } from '../table/missing.js';
import type { ClassWeights, ColumnValues } from './flag-values.js';

export type Format = 'table' | 'libsvm';

/** The flags of both commands, as parsed. */
export interface SharedFlags {
  readonly out?: string;
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly format?: 'csv' | 'tsv' | 'libsvm';
  readonly delimiter?: string;
  readonly decimal?: '.' | ',';
  readonly encoding?: string;
  readonly header?: boolean;
  readonly skipLines?: number;
  readonly comment?: string;
  readonly ignore?: string[];
  readonly indexBase?: 0 | 1;
  /** From a column's name in the file to its name in the model. */
  readonly rename?: ReadonlyMap<string, string>;
  readonly allowUnseen?: boolean;
  readonly missing?: MissingPolicy;
  readonly dateOrder?: DateOrder;
}

export interface FitFlags extends SharedFlags {
  readonly target?: string;
  readonly columns?: string[];
  readonly textColumns?: string[];
  readonly numberColumns?: string[];
  readonly loss?: LossName;
  readonly l2?: PenaltyValues;
  readonly l1?: PenaltyValues;
  readonly l1Ratio?: number;
  readonly intercept: boolean;
  readonly sampleWeight?: string;
  readonly offset?: string;
  readonly penaltyFactor?: ColumnValues;
  readonly lowerBound?: ColumnValues;
  readonly upperBound?: ColumnValues;
  readonly classWeight?: ClassWeights;
  readonly huberDelta?: number;
  readonly cv?: number;
  readonly holdout?: number;
  readonly test?: string;
  readonly seed?: number;
  readonly backend?: string;
  readonly maxIterations?: number;
  readonly maxSeconds?: number;
  readonly allowUnconverged?: boolean;
  readonly mpi?: boolean;
  readonly checkpoint?: string;
}

export interface PredictFlags extends SharedFlags {
  readonly probabilities?: boolean;
  readonly keep?: string[];
}

export function penaltiesOf({ l2, l1, l1Ratio, cv, seed }: FitFlags): Penalties {
  return { l2, l1, l1Ratio, folds: cv, seed };
}
