import type { LossName } from '../glm/losses.js';
import type { PenaltyValues } from '../linear/options.js';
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
}

export interface PredictFlags extends SharedFlags {
  readonly probabilities?: boolean;
}

export function isPenalised({ l2, l1, l1Ratio, cv }: FitFlags): boolean {
  const isAutomatic = l1Ratio !== undefined || (cv !== undefined && (l2 ?? l1) === undefined);
  return isAutomatic || [l2, l1].flat().some(Boolean);
}

export function crossValidates({ l2 = 0, l1 = 0, l1Ratio, cv }: FitFlags): boolean {
  return (cv ?? l1Ratio) !== undefined || typeof l2 !== 'number' || typeof l1 !== 'number';
}
