import * as tf from '@tensorflow/tfjs';
import { activeDevice } from '../device/index.js';
import type { Rows } from '../device/rows.js';
import { hostCsr, SparseMatrix } from '../device/sparse/index.js';
import { hostMargins } from '../glm/host-rows.js';
import { checkTensor } from '../minimize/structure.js';
import { designMatrix, type Features, packRows } from './design-matrix.js';
import { checkColumns, pickLabels, probabilities } from './predict.js';
import { type Estimate, hasProbabilities, type Label } from './types.js';

type HostFeatures = Exclude<Features, tf.Tensor>;

function isOnHost(X: Features): X is HostFeatures {
  return X instanceof SparseMatrix || Array.isArray(X);
}

/**
 * Predicts where X is: a tensor on the device, and rows or a sparse matrix on the host, in float64.
 * There a model that was fitted in float64 keeps its digits, and nothing is laid out for one product.
 */
export class Predictor {
  private readonly width: number;

  constructor(
    private readonly estimate: Estimate,
    private readonly weights: tf.Tensor,
  ) {
    this.width = estimate.intercept.length;
  }

  margins(X: Features): tf.Tensor {
    if (!isOnHost(X)) return this.deviceMargins(X);
    const rows = this.rows(X);
    return floats(hostMargins(rows, this.estimate), this.marginShape(rows.rows));
  }

  probabilities(X: Features): tf.Tensor {
    const { loss, labels = [] } = this.estimate;
    if (!hasProbabilities(loss)) {
      throw new TypeError(
        `A model with the ${loss} loss has no probabilities. Fit with 'logistic' or 'softmax', or use margins().`,
      );
    }
    if (isOnHost(X)) {
      const rows = this.rows(X);
      const margins = hostMargins(rows, this.estimate);
      return floats(probabilities(margins, this.estimate), [rows.rows, labels.length]);
    }
    return tf.tidy(() => {
      const z = this.deviceMargins(X);
      if (z.size === 0) return tf.zeros([0, labels.length]);
      return tf.softmax(loss === 'softmax' ? z : tf.stack([tf.zerosLike(z), z], 1));
    });
  }

  predict(X: Features): tf.Tensor {
    const { loss, labels } = this.estimate;
    if (!labels) {
      return tf.tidy(() => (loss === 'poisson' ? tf.exp(this.margins(X)) : this.margins(X)));
    }
    const dtype = labelType(labels);
    if (isOnHost(X)) return tf.tensor1d(this.hostLabels(X) as number[], dtype);
    if (dtype === 'float32') return tf.tidy(() => this.deviceLabels(X, labels as number[]));
    if (tf.getBackend() === 'webgpu') {
      throw new Error(
        `Labels of type ${dtype} are chosen on the host, and webgpu cannot be read synchronously. Use await model.predictLabels(X), or give X as rows.`,
      );
    }
    return tf.tidy(() => {
      const chosen = pickLabels(this.deviceMargins(X).dataSync(), labels, this.width);
      return tf.tensor1d(chosen as number[], dtype);
    });
  }

  async labels(X: Features): Promise<Label[]> {
    const { loss, labels } = this.estimate;
    if (!labels) throw new TypeError(`A model with the ${loss} loss has no labels. Use predict().`);
    if (isOnHost(X)) return this.hostLabels(X);
    const margins = this.deviceMargins(X);
    return pickLabels(await margins.data().finally(() => margins.dispose()), labels, this.width);
  }

  private hostLabels(X: HostFeatures): Label[] {
    const margins = hostMargins(this.rows(X), this.estimate);
    return pickLabels(margins, this.estimate.labels ?? [], this.width);
  }

  /** Call it in a tidy. */
  private deviceLabels(X: tf.Tensor, labels: number[]): tf.Tensor {
    const z = this.deviceMargins(X);
    if (z.size === 0) return tf.zeros([0]);
    const places = this.width === 1 ? tf.cast(tf.greater(z, 0), 'int32') : tf.argMax(z, 1);
    const total = this.width === 1 ? z : tf.sum(z, 1);
    // A row with a missing value must not pass for a confident answer.
    return tf.where(tf.isNaN(total), total, tf.gather(tf.tensor1d(labels, 'float32'), places));
  }

  private deviceMargins(X: tf.Tensor): tf.Tensor {
    checkTensor(this.weights, 'The model');
    return tf.tidy(() => {
      const design = designMatrix(X, activeDevice());
      try {
        checkColumns(this.estimate, design.columns);
        const shape = this.marginShape(design.rows);
        if (design.rows === 0) return tf.zeros(shape);
        const product = design.matrix().multiply(tf.reshape(this.weights, [-1]), this.width);
        return tf.add(tf.reshape(product, shape), tf.tensor1d([...this.estimate.intercept]));
      } finally {
        design.dispose();
      }
    });
  }

  private rows(X: HostFeatures): Rows {
    checkTensor(this.weights, 'The model');
    const { columns } = this.estimate;
    if (Array.isArray(X) && X.length === 0) return { rows: 0, columns, values: new Float64Array() };
    const rows = X instanceof SparseMatrix ? hostCsr(X) : packRows(X);
    checkColumns(this.estimate, rows.columns);
    return rows;
  }

  private marginShape(rows: number): number[] {
    return [rows, ...this.weights.shape.slice(1)];
  }
}

function floats(values: Float64Array, shape: number[]): tf.Tensor {
  return tf.tensor(new Float32Array(values), shape);
}

/** The dtype that keeps every whole-number label exact, and the others distinct. */
function labelType(labels: readonly Label[]): 'float32' | 'int32' | 'string' | 'bool' {
  if (typeof labels[0] !== 'number') return typeof labels[0] === 'string' ? 'string' : 'bool';
  const numbers = labels as readonly number[];
  const survives = (label: number): boolean =>
    !Number.isInteger(label) || Math.fround(label) === label;
  if (numbers.every(survives) && new Set(numbers.map(Math.fround)).size === numbers.length) {
    return 'float32';
  }
  if (numbers.every((label) => (label | 0) === label)) return 'int32';
  throw new RangeError(
    "No tensor can hold this model's labels exactly. Use await model.predictLabels(X).",
  );
}
