import * as tf from '@tensorflow/tfjs';
import { checkTensor } from '../minimize/structure.js';
import { weightsOn } from './stored-columns.js';
import type { Estimate } from './types.js';

/** A gigabyte of float32, which is as much as a backend can be relied on to hold in one tensor. */
const MOST_WEIGHTS = 2 ** 28;

/** A model's weights for all the columns. If it stores only some, the tensor is made on first use. */
export class WeightsTensor {
  private tensor?: tf.Tensor;
  private isDisposed = false;

  constructor(private readonly estimate: Estimate) {
    if (!estimate.indices) this.tensor = this.make();
  }

  get size(): number {
    return this.estimate.columns * this.estimate.intercept.length;
  }

  get(): tf.Tensor {
    if (!this.tensor) this.check();
    // Its first use may be inside a caller's tidy.
    this.tensor ??= tf.keep(this.make());
    return this.tensor;
  }

  /** A new array of them. */
  copy<T>(Type: new (values: ArrayLike<number>) => T): T {
    if (this.estimate.indices && this.size > MOST_WEIGHTS) {
      throw new RangeError(
        `The model has ${this.size} weights, too many for one array. Use model.nonzeroWeights(), and predict from a SparseMatrix.`,
      );
    }
    return new Type(weightsOn(this.estimate));
  }

  /** Throws if the model is disposed. */
  check(): void {
    if (this.tensor) checkTensor(this.tensor, 'The model');
    else if (this.isDisposed) {
      throw new Error('The model has been disposed. Call dispose() after its last use.');
    }
  }

  dispose(): void {
    this.isDisposed = true;
    this.tensor?.dispose();
  }

  private make(): tf.Tensor {
    const { columns, intercept } = this.estimate;
    const shape = intercept.length > 1 ? [columns, intercept.length] : [columns];
    return tf.tensor(this.copy(Float32Array), shape);
  }
}
