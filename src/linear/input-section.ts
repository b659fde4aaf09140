import { type Predictor, widthOf } from '../table/encoding.js';
import { nameKey } from '../table/names.js';

export interface TableInput {
  readonly format: 'table';
  readonly target: string;
  readonly predictors: readonly Predictor[];
  /** The column that is added to the margin. */
  readonly offset?: string;
}

export interface LibsvmInput {
  readonly format: 'libsvm';
  readonly indexBase: 0 | 1;
}

/** The `input` section of a model file: how a file becomes the columns of X. See docs/cli.md. */
export type Input = TableInput | LibsvmInput;

/** What is wrong with `section` as the input of a model of this many columns, if anything. */
export function faultOf(section: unknown, columns: number): string | undefined {
  const input = section as Input | null;
  if (input?.format === 'libsvm') {
    return input.indexBase === 0 || input.indexBase === 1 ? undefined : 'has no index base';
  }
  if (input?.format !== 'table') return 'has an unknown format';
  const { target, predictors, offset } = input;
  if (typeof target !== 'string') return 'names no target';
  if (!Array.isArray(predictors) || !predictors.every(isPredictor)) return 'has a malformed column';
  if (offset !== undefined && typeof offset !== 'string') return 'has a malformed offset';
  const names = predictors.map(({ name }) => name).concat(offset ?? []);
  if (!areDistinct(names.map(nameKey))) return 'names a column twice';
  const width = predictors.reduce((sum, predictor) => sum + widthOf(predictor), 0);
  return width === columns ? undefined : `describes ${width} features, and not ${columns}`;
}

function isPredictor(predictor: Predictor | null): boolean {
  if (typeof predictor?.name !== 'string') return false;
  if (predictor.kind !== 'text') return predictor.kind === 'number';
  const { categories, reference } = predictor;
  if (!Array.isArray(categories)) return false;
  const all = reference === undefined ? categories : [reference, ...categories];
  return all.every((category) => typeof category === 'string') && areDistinct(all);
}

function areDistinct(values: readonly string[]): boolean {
  return new Set(values).size === values.length;
}
