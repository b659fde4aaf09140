import * as tf from '@tensorflow/tfjs';
import { checkOptions } from '../core/option-checks.js';
import type { Result } from '../core/result.js';
import type { Plan } from '../glm/plan.js';
import { featureNames } from '../table/encoding.js';
import type { Features } from './design-matrix.js';
import { EncodedRows } from './encoded-rows.js';
import { faultOf, type TableInput } from './input-section.js';
import { decodeModel, encodeModel, type ModelFile, type SavedModel } from './model-file.js';
import { TensorPredictions } from './predict-tensors.js';
import { ROW_VALUES, type RowValues } from './row-values.js';
import { nonzeroColumns, weightsOn } from './stored-columns.js';
import {
  isNamedRows,
  NAMED_ROWS_CHECKS,
  type NamedRows,
  type NamedRowsOptions,
  namedRowsEncoder,
} from './table-input.js';
import type { Estimate, Label } from './types.js';
import { WeightsTensor } from './weights-tensor.js';

export interface PredictOptions extends NamedRowsOptions {
  /** Added to each row's margin, as in the fit. Default 0. */
  offset?: RowValues;
}

/** A fitted linear model, with margins z = x·w + b. The caller owns each tensor that a method returns. */
export interface LinearModel<Intercept = number | number[]> {
  readonly loss: Estimate['loss'];
  /** Of shape [columns], or [columns, classes] for softmax. The model owns it. */
  readonly weights: tf.Tensor;
  /** One for each class for softmax. 0 for a model fitted without one. */
  readonly intercept: Intercept;
  /** A classifier's labels, in rising order. */
  readonly labels?: readonly Label[];
  /** For a model of a table: the name of each row of `weights`. */
  readonly features?: readonly string[];
  readonly l2: number;
  readonly l1: number;
  /** How the fit ended. Its `x` is `weights`. A loaded model has no `plan`. */
  readonly result: Result<tf.Tensor> & {
    readonly plan?: Plan;
    /** After a float64 fit: the weights with all their digits, flat. */
    readonly values?: Float64Array;
  };
  /** The columns with a weight other than 0, in rising order, and their weights, flat. */
  nonzeroWeights(): { indices: Int32Array; values: Float64Array };
  /** For each row: a classifier's label, the mean exp(z) for Poisson, and otherwise z. */
  predict(X: Features | NamedRows, options?: PredictOptions): tf.Tensor;
  /** A classifier's label for each row, exactly as it was in y, on any backend. */
  predictLabels(X: Features | NamedRows, options?: PredictOptions): Promise<Label[]>;
  /** For logistic and softmax: [rows, classes], in the order of `labels`. */
  probabilities(X: Features | NamedRows, options?: PredictOptions): tf.Tensor;
  /** Of shape [rows], or [rows, classes] for softmax. */
  margins(X: Features | NamedRows, options?: PredictOptions): tf.Tensor;
  /** Makes `JSON.stringify(model)` the text of a model file. */
  toJSON(): ModelFile;
  dispose(): void;
}

const estimates = new WeakMap<object, Estimate>();

/** The numbers behind a model, if this is one. */
export function estimateOf(model: unknown): Estimate | undefined {
  return estimates.get(model as object);
}

function checked(options: PredictOptions = {}): PredictOptions {
  // As in `batches.map(model.predict)`.
  if (typeof options === 'number') return {};
  if (options instanceof tf.Tensor || ArrayBuffer.isView(options) || Array.isArray(options)) {
    throw new TypeError('The second argument holds options. Give an offset as { offset }.');
  }
  checkOptions(options, { offset: ROW_VALUES, ...NAMED_ROWS_CHECKS });
  return options;
}

/** With more weights, listing or copying a model's properties does not make arrays of them. */
const MOST_ENUMERATED = 2 ** 22;

export function linearModel({ estimate, input }: SavedModel): LinearModel {
  const { loss, labels, intercept, l2, l1, plan } = estimate;
  // Copies throughout, so that nothing a caller changes can alter what is predicted or saved.
  const weights = new WeightsTensor(estimate);
  const predictions = new TensorPredictions(estimate, weights);
  /** Adds a property, which for a model that stores only some columns is computed on first use. */
  const having = <T, K extends string, V>(owner: T, name: K, make: () => V): T & Record<K, V> => {
    let value: V | undefined;
    const property = estimate.indices
      ? { get: () => (value ??= make()), enumerable: weights.size <= MOST_ENUMERATED }
      : { value: make(), enumerable: true, writable: true };
    return Object.defineProperty(owner, name, { ...property, configurable: true }) as T &
      Record<K, V>;
  };
  const result = having({ ...estimate.result, ...(plan && { plan }) }, 'x', () => weights.get());
  const isFloat64 = plan ? plan.precision === 'float64' : estimate.weights instanceof Float64Array;
  const encode = namedRowsEncoder({ estimate, input });
  const prepared = (
    X: Features | NamedRows,
    given?: PredictOptions,
  ): [X: Features | EncodedRows, offset?: RowValues] => {
    const options = checked(given);
    if (!isNamedRows(X)) return [X, options.offset];
    const rows = encode(X, options);
    return [new EncodedRows(rows.X), rows.offset ?? options.offset];
  };
  const table = input as TableInput | undefined;
  const hasNames = table?.format === 'table' && !faultOf(table, estimate.columns);
  const members: Omit<LinearModel, 'weights'> = {
    loss,
    intercept: intercept.length > 1 ? [...intercept] : intercept[0],
    labels: labels && [...labels],
    ...(hasNames && { features: featureNames(table.predictors) }),
    l2,
    l1,
    result: isFloat64 ? having(result, 'values', () => weights.copy(Float64Array)) : result,
    nonzeroWeights() {
      const indices = nonzeroColumns(estimate);
      return { indices, values: new Float64Array(weightsOn(estimate, indices)) };
    },
    predict: (X, options) => predictions.predict(...prepared(X, options)),
    predictLabels: (X, options) => predictions.labels(...prepared(X, options)),
    probabilities: (X, options) => predictions.probabilities(...prepared(X, options)),
    margins: (X, options) => predictions.margins(...prepared(X, options)),
    toJSON: () => encodeModel(estimate, input),
    dispose: () => weights.dispose(),
  };
  const model = having(members, 'weights', () => weights.get());
  estimates.set(model, estimate);
  return model;
}

/** Opens a model file, from its text or the object parsed from it, on the active backend. */
export function loadLinearModel(file: string | object): LinearModel {
  return linearModel(decodeModel(file));
}
