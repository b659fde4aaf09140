import * as tf from '@tensorflow/tfjs';
import { activePlacement } from '../device/placement.js';
import type { Floats, Rows } from '../device/rows.js';
import { hostCsr, SparseMatrix } from '../device/sparse/sparse-matrix.js';
import { LOSSES } from '../glm/losses.js';
import { checkFeatures, type Features, packRows } from './design-matrix.js';
import { EncodedRows } from './encoded-rows.js';
import { checkColumns, Predictions, predictRows } from './predict.js';
import { checkedOffsets, checkLength, checkTakesOffset } from './response.js';
import { checkRowValues, type RowValues, readRowValues } from './row-values.js';
import type { Estimate, Label } from './types.js';
import type { WeightsTensor } from './weights-tensor.js';

/** A model's predictions as tensors. */
export class TensorPredictions {
  constructor(
    private readonly estimate: Estimate,
    private readonly weights: WeightsTensor,
  ) {}

  margins(X: Features | EncodedRows, offset?: RowValues): tf.Tensor {
    const z = this.evaluate(X, offset);
    const width = this.estimate.intercept.length;
    return z instanceof Predictions ? floats(z.margins, width > 1 ? width : undefined) : z;
  }

  probabilities(X: Features | EncodedRows, offset?: RowValues): tf.Tensor {
    const { loss, labels = [] } = this.estimate;
    if (LOSSES[loss].link !== 'logit') {
      throw new TypeError(
        `A model with the ${loss} loss has no probabilities. Fit with 'logistic' or 'softmax', or use margins().`,
      );
    }
    return tf.tidy(() => {
      const z = this.evaluate(X, offset);
      if (z instanceof Predictions) return floats(z.probabilities as Floats, labels.length);
      if (z.size === 0) return tf.zeros([0, labels.length]);
      return tf.softmax(z.rank === 2 ? z : tf.stack([tf.zerosLike(z), z], 1));
    });
  }

  predict(X: Features | EncodedRows, offset?: RowValues): tf.Tensor {
    const { loss, labels } = this.estimate;
    return tf.tidy(() => {
      if (!labels)
        return LOSSES[loss].link === 'log'
          ? tf.exp(this.margins(X, offset))
          : this.margins(X, offset);
      const dtype = labelType(labels);
      if (X instanceof tf.Tensor && dtype !== 'float32' && tf.getBackend() === 'webgpu') {
        throw new Error(
          `Labels of type ${dtype} are chosen on the host, and webgpu cannot be read synchronously. Use await model.predictLabels(X), or give X as rows.`,
        );
      }
      let z = this.evaluate(X, offset);
      if (!(z instanceof Predictions)) {
        if (dtype === 'float32') return deviceLabels(z, labels as number[]);
        z = new Predictions(this.estimate, z.dataSync<'float32'>());
      }
      return tf.tensor1d(z.labels as number[], dtype);
    });
  }

  async labels(X: Features | EncodedRows, offset?: RowValues): Promise<Label[]> {
    const { loss, labels } = this.estimate;
    if (!labels) throw new TypeError(`A model with the ${loss} loss has no labels. Use predict().`);
    const isRead = offset instanceof tf.Tensor && !(X instanceof tf.Tensor);
    const z = this.evaluate(
      X,
      isRead ? await readRowValues<number>(offset, 'offset', offset.shape[0]) : offset,
    );
    if (z instanceof Predictions) return z.labels as Label[];
    const margins = await z.data<'float32'>().finally(() => z.dispose());
    return new Predictions(this.estimate, margins).labels as Label[];
  }

  /**
   * Xw + b where X is: a tensor on the device, and rows or a sparse matrix on the host, in float64.
   * There a model that was fitted in float64 keeps its digits, and nothing is laid out for one product.
   */
  private evaluate(X: Features | EncodedRows, offset?: RowValues): Predictions | tf.Tensor {
    const { estimate } = this;
    const { columns, intercept } = estimate;
    this.weights.check();
    const onHost = (rows: Rows): Predictions =>
      predictRows(estimate, rows, offset && hostOffset(offset, rows.rows));
    if (X instanceof EncodedRows) return onHost(X.X);
    if (X instanceof SparseMatrix) return onHost(hostCsr(X));
    if (Array.isArray(X)) {
      return onHost(X.length ? packRows(X) : { rows: 0, columns, values: new Float64Array() });
    }
    return tf.tidy(() => {
      const design = checkFeatures(X).design(activePlacement());
      try {
        checkColumns(estimate, design.columns);
        const weights = this.weights.get();
        const shape = [design.rows, ...weights.shape.slice(1)];
        if (design.rows === 0) return tf.zeros(shape);
        const product = design.matrix().multiply(tf.reshape(weights, [-1]), intercept.length);
        const z = tf.add(tf.reshape(product, shape), tf.tensor1d([...intercept]));
        return offset ? tf.add(z, deviceOffset(offset, design.rows, estimate)) : z;
      } finally {
        design.dispose();
      }
    });
  }
}

function hostOffset(offset: RowValues, rows: number): ArrayLike<number> {
  checkRowValues(offset, 'offset', rows);
  if (!(offset instanceof tf.Tensor)) return offset;
  if (tf.getBackend() !== 'webgpu') return offset.dataSync();
  throw new Error(
    'This X is multiplied on the host, and webgpu cannot be read synchronously. Give offset as an array, or X as a tensor.',
  );
}

function deviceOffset(offset: RowValues, rows: number, { loss }: Estimate): tf.Tensor {
  checkRowValues(offset, 'offset', rows);
  if (!(offset instanceof tf.Tensor)) return floats(checkedOffsets(offset, rows, loss));
  checkTakesOffset(loss);
  checkLength({ length: offset.size }, 'offset', rows);
  return tf.reshape(offset, [rows]);
}

function deviceLabels(z: tf.Tensor, labels: number[]): tf.Tensor {
  if (z.size === 0) return tf.zeros([0]);
  const places = z.rank === 1 ? tf.cast(tf.greater(z, 0), 'int32') : tf.argMax(z, 1);
  const total = z.rank === 1 ? z : tf.sum(z, 1);
  // A row with a missing value must not pass for a confident answer.
  return tf.where(tf.isNaN(total), total, tf.gather(tf.tensor1d(labels, 'float32'), places));
}

function floats(values: Floats, width?: number): tf.Tensor {
  return tf.tensor(new Float32Array(values), width ? [values.length / width, width] : undefined);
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
