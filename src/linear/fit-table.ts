import {
  type Check,
  checkOptions,
  describe,
  either,
  FRACTION,
  oneOf,
} from '../core/option-checks.js';
import { listed } from '../core/phrases.js';
import { DATE_ORDERS } from '../table/dates.js';
import { featureNames, featuresNamed, type Predictor } from '../table/encoding.js';
import type { Messages } from '../table/messages.js';
import { MISSING_POLICIES } from '../table/missing.js';
import { columnSearch, nameKey } from '../table/names.js';
import {
  type ColumnType,
  isRecord,
  isTable,
  keysOf,
  type Records,
  tableOf,
} from '../table/records.js';
import type { Table } from '../table/table.js';
import { valuesByFeature } from './column-options.js';
import { EncodedRows } from './encoded-rows.js';
import { fitExamples, isPenalised, type ScoredRows, scoreRows } from './fit-examples.js';
import { SHARED_CHECKS, type SharedOptions, withEstimator } from './fit-input.js';
import { type LinearModel, linearModel } from './linear-model.js';
import { FOLD_CHECKS, type FoldOptions, GRID_CHECKS, type GridOptions } from './options.js';
import { FLOAT64_TABLE_ENTRIES } from './precision.js';
import { checkLength } from './response.js';
import { ROW_VALUES, type RowValues, readRowValues } from './row-values.js';
import { messagesFor, type NamedRows } from './table-input.js';
import { readerNotes, type TableOptions, trainingData } from './table-training.js';
import type { Score } from './types.js';

/** A number for each feature, or for some by name. */
type PerFeature = RowValues | Readonly<Record<string, number>>;

export interface FitTableOptions
  extends Omit<SharedOptions, 'sampleWeight' | 'offset' | 'penaltyFactor' | 'bounds'>,
    GridOptions,
    FoldOptions,
    TableOptions {
  /** The column to predict. */
  target: string;
  /** A column's name, or a number for each row. */
  sampleWeight?: string | RowValues;
  /** Likewise. Predictions read a named column too. */
  offset?: string | RowValues;
  penaltyFactor?: PerFeature;
  bounds?: { lower?: number | PerFeature; upper?: number | PerFeature };
}

export interface TableModel extends LinearModel {
  readonly features: readonly string[];
  readonly metrics: Omit<ScoredRows, 'test'>;
  /** After a cross-validation. */
  readonly scores?: readonly Score[];
  /** What was inferred, filled or left out. */
  readonly notes: readonly string[];
  /** What may make the model wrong. */
  readonly warnings: readonly string[];
}

const NAME: Check = { expected: "a column's name", accepts: (value) => typeof value === 'string' };
const NAMES: Check = {
  expected: 'an array of names',
  accepts: (value) => Array.isArray(value) && value.every(NAME.accepts),
};

const TABLE_CHECKS: Record<keyof TableOptions | 'target' | 'sampleWeight' | 'offset', Check> = {
  target: NAME,
  columns: NAMES,
  ignore: NAMES,
  textColumns: NAMES,
  numberColumns: NAMES,
  missing: oneOf(MISSING_POLICIES),
  dateOrder: oneOf(DATE_ORDERS),
  holdout: FRACTION,
  seed: FOLD_CHECKS.seed,
  sampleWeight: either(NAME, ROW_VALUES),
  offset: either(NAME, ROW_VALUES),
};

const PENALTY_CHECKS = { ...GRID_CHECKS, ...FOLD_CHECKS };

/** Fits a linear model to named columns of numbers, text and dates. See docs/fit-table.md. */
export async function fitTable(rows: NamedRows, options: FitTableOptions): Promise<TableModel> {
  checkInput(rows, options);
  const notes: string[] = [];
  const warnings: string[] = [];
  const messages = messagesFor(rows, {
    note: (text) => notes.push(text),
    warn: (text) => warnings.push(text),
  });
  const table = isTable(rows) ? rows : tableFor(rows, options, messages);
  const { loss, penaltyFactor, bounds = {} } = options;
  const factors = Object.entries(isByName(penaltyFactor) ? penaltyFactor : {});
  const free = new Set(factors.flatMap(([name, factor]) => (factor === 0 ? nameKey(name) : [])));
  const encoded = trainingData(
    table,
    {
      ...options,
      areNamesChecked: !isTable(rows),
      loss: typeof loss === 'function' ? 'custom' : loss,
      sampleWeight: await perRow(options, 'sampleWeight', table),
      offset: await perRow(options, 'offset', table),
      isPenalised: (name) => isPenalised(options) && !(name && free.has(nameKey(name))),
    },
    messages,
  );
  const { X, input } = encoded;
  const hasBooleans =
    !isTable(rows) &&
    typeof encoded.y[0] === 'string' &&
    rows.every((row) => typeof ((row as never)[input.target] ?? true) === 'boolean');
  const data = hasBooleans
    ? { ...encoded, y: Array.from(encoded.y, (y) => y === 'true') }
    : encoded;

  const needsTensors = typeof loss === 'function' || options.preconditioner !== undefined;
  const isOrdinary = !needsTensors && X.values.length <= FLOAT64_TABLE_ENTRIES;
  const spread = featureSpreader(input.predictors, X.columns);
  const side = (name: 'lower' | 'upper', none: number): number | RowValues | undefined => {
    const given = bounds[name];
    return typeof given === 'number' ? given : spread(given, `bounds.${name}`, none);
  };
  const linear = {
    ...Object.fromEntries(Object.entries(options).filter(([name]) => !(name in TABLE_CHECKS))),
    loss: loss ?? (data.loss as SharedOptions['loss']),
    sampleWeight: data.weights,
    offset: data.offset,
    penaltyFactor: spread(penaltyFactor, 'penaltyFactor', 1),
    bounds: { lower: side('lower', -Infinity), upper: side('upper', Infinity) },
    precision:
      (options.precision ?? 'auto') === 'auto' && isOrdinary ? 'float64' : options.precision,
  } satisfies SharedOptions;
  const { estimate, scores } = await withEstimator(
    new EncodedRows(X),
    data.y,
    linear,
    PENALTY_CHECKS,
    (estimator) => fitExamples(estimator, data, options, messages),
  );
  if (!estimate.result.converged) warnings.push(estimate.result.message);
  const { training, holdout } = await scoreRows(estimate, data);
  const metrics = { training, ...(holdout && { holdout }) };
  const told = {
    metrics,
    ...(scores && { scores }),
    notes: [...readerNotes(table), ...notes],
    warnings,
  };
  return Object.assign(linearModel({ estimate, input }), told) as TableModel;
}

function checkInput(rows: unknown, options: FitTableOptions): void {
  if (!isTable(rows) && !Array.isArray(rows)) {
    throw new TypeError(`rows must be an array of records or a Table, but got ${describe(rows)}.`);
  }
  checkOptions(options ?? {}, { ...PENALTY_CHECKS, ...SHARED_CHECKS, ...TABLE_CHECKS });
  if (options?.target === undefined) {
    throw new TypeError("Option 'target' is needed. Give the name of the column to predict.");
  }
  if ((isTable(rows) ? rows.rows : rows.length) === 0) {
    throw new RangeError('There are no rows. Give at least one.');
  }
}

/** Reads only the columns that are used, since the others may hold anything. */
function tableFor(records: Records, options: FitTableOptions, messages: Messages): Table {
  const keys = keysOf(records);
  const search = columnSearch(keys);
  const resolve = (names: readonly unknown[] = []): Set<string> =>
    new Set(
      names
        .filter((name) => typeof name === 'string')
        .map((name) => {
          const key = keys[search(name)];
          if (key !== undefined) return key;
          throw messages.error(`there is no column '${name}'. The columns are ${listed(keys)}.`);
        }),
    );
  const { target, sampleWeight, offset, columns, numberColumns = [], textColumns = [] } = options;
  const needed = resolve([target, sampleWeight, offset]);
  const [wanted, ignored, text] = [columns, options.ignore, textColumns].map(resolve);
  const numbers = resolve([sampleWeight, offset, ...numberColumns]);
  const both = [...needed].find((key) => ignored.has(key));
  if (both !== undefined)
    throw messages.error(`the fit needs the column '${both}'. Do not ignore it.`);
  const typeOf = (key: string): ColumnType => {
    if (!needed.has(key) && (ignored.has(key) || (columns && !wanted.has(key)))) return 'unused';
    return text.has(key) ? 'text' : numbers.has(key) ? {} : undefined;
  };
  return tableOf(records, typeOf, messages);
}

async function perRow(
  options: FitTableOptions,
  name: 'sampleWeight' | 'offset',
  { rows }: Table,
): Promise<string | Float64Array | undefined> {
  const given = options[name];
  if (typeof given !== 'object') return given;
  const values = await readRowValues(given, name, rows);
  checkLength(values, name, rows);
  return Float64Array.from(values, (value) => value ?? Number.NaN);
}

function isByName(given: unknown): given is Readonly<Record<string, number>> {
  return isRecord(given) && [Object.prototype, null].includes(Object.getPrototypeOf(given));
}

function featureSpreader(
  predictors: readonly Predictor[],
  columns: number,
): (given: PerFeature | undefined, option: string, rest: number) => RowValues | undefined {
  return (given, option, rest) => {
    if (!isByName(given)) return given;
    const named = valuesByFeature(Object.entries(given), (name) => {
      const found = featuresNamed(predictors, name);
      if (found) return found;
      throw new RangeError(
        `${option} names '${name}', which is not a feature. The features are ${listed(featureNames(predictors))}.`,
      );
    });
    return Array.from({ length: columns }, (_, column) => named.get(column) ?? rest);
  };
}
