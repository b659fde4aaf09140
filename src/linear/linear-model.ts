import * as tf from '@tensorflow/tfjs';
import { checkOptions } from '../core/option-checks.js';
import type { Result } from '../core/result.js';
import type { Plan } from '../glm/plan.js';
import type { Features } from './design-matrix.js';
import { decodeModel, encodeModel, type ModelFile, type SavedModel } from './model-file.js';
import { TensorPredictions } from './predict-tensors.js';
import { ROW_VALUES, type RowValues } from './row-values.js';
import type { Estimate, Label } from './types.js';

export interface PredictOptions {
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
  readonly l2: number;
  readonly l1: number;
  /** How the fit ended. Its `x` is `weights`. A loaded model has no `plan`. */
  readonly result: Result<tf.Tensor> & { readonly plan?: Plan };
  /** For each row: a classifier's label, the mean exp(z) for Poisson, and otherwise z. */
  predict(X: Features, options?: PredictOptions): tf.Tensor;
  /** A classifier's label for each row, exactly as it was in y, on any backend. */
  predictLabels(X: Features, options?: PredictOptions): Promise<Label[]>;
  /** For logistic and softmax: [rows, classes], in the order of `labels`. */
  probabilities(X: Features, options?: PredictOptions): tf.Tensor;
  /** Of shape [rows], or [rows, classes] for softmax. */
  margins(X: Features, options?: PredictOptions): tf.Tensor;
  /** Makes `JSON.stringify(model)` the text of a model file. */
  toJSON(): ModelFile;
  dispose(): void;
}

const estimates = new WeakMap<object, Estimate>();

/** The numbers behind a model, if this is one. */
export function estimateOf(model: unknown): Estimate | undefined {
  return estimates.get(model as object);
}

function offsetOf(options: PredictOptions = {}): RowValues | undefined {
  // As in `batches.map(model.predict)`.
  if (typeof options === 'number') return undefined;
  if (options instanceof tf.Tensor || ArrayBuffer.isView(options) || Array.isArray(options)) {
    throw new TypeError('The second argument holds options. Give an offset as { offset }.');
  }
  checkOptions(options, { offset: ROW_VALUES });
  return options.offset;
}

export function linearModel({ estimate, input }: SavedModel): LinearModel {
  const { loss, labels, columns, intercept, l2, l1, plan } = estimate;
  const isMulticlass = intercept.length > 1;
  const shape = isMulticlass ? [columns, intercept.length] : [columns];
  // Copies throughout, so that nothing a caller changes can alter what is predicted or saved.
  const weights = tf.tensor(new Float32Array(estimate.weights), shape);
  const predictions = new TensorPredictions(estimate, weights);
  const model: LinearModel = {
    loss,
    weights,
    intercept: isMulticlass ? [...intercept] : intercept[0],
    labels: labels && [...labels],
    l2,
    l1,
    result: { ...estimate.result, x: weights, ...(plan && { plan }) },
    predict: (X, options) => predictions.predict(X, offsetOf(options)),
    predictLabels: (X, options) => predictions.labels(X, offsetOf(options)),
    probabilities: (X, options) => predictions.probabilities(X, offsetOf(options)),
    margins: (X, options) => predictions.margins(X, offsetOf(options)),
    toJSON: () => encodeModel(estimate, input),
    dispose: () => weights.dispose(),
  };
  estimates.set(model, estimate);
  return model;
}

/** Opens a model file, from its text or the object parsed from it, on the active backend. */
export function loadLinearModel(file: string | object): LinearModel {
  return linearModel(decodeModel(file));
}
