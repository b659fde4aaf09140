import { DATE_ORDERS } from '../table/dates.js';
import { type NumberPredictor, type Predictor, widthOf } from '../table/encoding.js';
import { nameKey } from '../table/names.js';

export interface TableInput {
  readonly format: 'table';
  readonly target: string;
  readonly predictors: readonly Predictor[];
  /** The column that is added to the margin. */
  readonly offset?: string;
  /** Absent for records, and from earlier releases. */
  readonly file?: FileLayout;
}

/** How the file of the fit was read, so that the next can be read alike. */
export interface FileLayout {
  /** Absent if no number showed it. */
  readonly decimal?: '.' | ',';
  readonly header: boolean;
  /** The number of columns, used or not. */
  readonly width: number;
  /** From 1. */
  readonly targetPosition?: number;
  readonly targetUnit?: string;
}

export interface LibsvmInput {
  readonly format: 'libsvm';
  readonly indexBase: 0 | 1;
}

/** The `input` section of a model file: how a file becomes the columns of X. See docs/model-file.md. */
export type Input = TableInput | LibsvmInput;

/** A reader of version 1 would leave out an offset in silence, and call a date or an indicator damage. */
export function needsVersion2(section: unknown): boolean {
  const { offset, predictors } = (section ?? {}) as Partial<TableInput>;
  const isNew = (predictor?: Partial<NumberPredictor>): boolean =>
    predictor?.kind === 'date' || predictor?.indicator === true;
  return offset !== undefined || (Array.isArray(predictors) && predictors.some(isNew));
}

/** What is wrong with `section` as the input of a model of this many columns, if anything. */
export function faultOf(section: unknown, columns: number): string | undefined {
  const input = section as Input | null;
  if (input?.format === 'libsvm') {
    return input.indexBase === 0 || input.indexBase === 1 ? undefined : 'has no index base';
  }
  if (input?.format !== 'table') return 'has an unknown format';
  const { target, predictors, offset, file } = input;
  if (typeof target !== 'string') return 'names no target';
  if (!Array.isArray(predictors) || !predictors.every(isPredictor)) return 'has a malformed column';
  if (offset !== undefined && typeof offset !== 'string') return 'has a malformed offset';
  if (file !== undefined && !isLayout(file)) return 'has a malformed file';
  const names = predictors.map(({ name }) => name).concat(offset ?? []);
  if (!areDistinct(names.map(nameKey))) return 'names a column twice';
  const width = predictors.reduce((sum, predictor) => sum + widthOf(predictor), 0);
  return width === columns ? undefined : `describes ${width} features, and not ${columns}`;
}

function isPredictor(predictor: Predictor | null): boolean {
  if (typeof predictor?.name !== 'string') return false;
  if (predictor.kind !== 'text') return isNumberPredictor(predictor);
  const { categories, reference, fill, unfitted = [] } = predictor;
  if (!Array.isArray(categories) || !Array.isArray(unfitted)) return false;
  const all = reference === undefined ? categories : [reference, ...categories];
  if (fill !== undefined && !all.includes(fill)) return false;
  return (
    [...all, ...unfitted].every((category) => typeof category === 'string') && areDistinct(all)
  );
}

function isNumberPredictor({
  kind,
  order,
  unit = '',
  fill,
  indicator = false,
}: NumberPredictor): boolean {
  return (
    (kind === 'date' ? DATE_ORDERS.some((known) => known === order) : kind === 'number') &&
    typeof unit === 'string' &&
    typeof indicator === 'boolean' &&
    (fill === undefined ? !indicator : Number.isFinite(fill))
  );
}

function isLayout(file: FileLayout | null): boolean {
  return (
    typeof file?.header === 'boolean' &&
    [file.width, file.targetPosition ?? 1].every((count) => Number.isInteger(count) && count > 0) &&
    [undefined, '.', ','].includes(file.decimal)
  );
}

function areDistinct(values: readonly string[]): boolean {
  return new Set(values).size === values.length;
}
