import * as tf from '@tensorflow/tfjs';
import { type Derivatives, differentiate } from '../autodiff/differentiate.js';
import type { Batch, Later } from '../core/batch.js';
import { describe } from '../core/option-checks.js';
import type { Evaluation, Objective } from '../solver/objective.js';
import { checkTensor, type Structure, type VariablesLike } from './structure.js';

/** A function of the variables that returns a scalar, or one that supplies its own gradient. */
export type TensorObjective<X extends VariablesLike<X>> =
  ((x: X) => tf.Tensor) | { valueAndGradient(x: X): { value: tf.Tensor; gradient: X } };

/** An objective of one flat vector, to be called in a tidy. */
export type FlatFunction = (x: tf.Tensor) => {
  value: tf.Tensor;
  gradient: tf.Tensor;
  ignoresX: boolean;
};

export function flatFunction<X extends VariablesLike<X>>(
  objective: TensorObjective<X>,
  structure: Structure<X>,
): FlatFunction {
  if (typeof objective !== 'function' && typeof objective?.valueAndGradient !== 'function') {
    throw new TypeError(
      `The objective must be a function or { valueAndGradient(x) }, but got ${describe(objective)}.`,
    );
  }
  function derivatives(inputs: tf.Tensor[]): Derivatives {
    const x = structure.arrange(inputs);
    if (typeof objective === 'function') {
      return differentiate(() => checkScalar(objective(x), "The objective's result"), inputs);
    }
    const result = objective.valueAndGradient(x);
    if (typeof result !== 'object' || result === null || !('value' in result)) {
      throw new TypeError(
        `valueAndGradient must return { value, gradient } at once, but returned ${describe(result)}.`,
      );
    }
    return {
      value: checkScalar(result.value, 'The value from valueAndGradient'),
      gradients: structure.list(result.gradient, 'The gradient'),
    };
  }
  return (x) => {
    const { value, gradients } = derivatives(structure.split(x));
    return {
      value: tf.reshape(value, [1]),
      gradient: structure.join(gradients),
      ignoresX: gradients.every((gradient) => gradient === undefined),
    };
  };
}

/**
 * Takes over a value and reads it. At the start, one that ignores x is a mistake. Later on, and for
 * NaN or infinity, a constant is a fair way to say "outside the domain".
 */
export function valueOfCall<V>(value: V, batch: Batch<V>, isConstantStart: boolean): Later {
  const total = batch.total(batch.temporary(value));
  return () => {
    if (isConstantStart && Number.isFinite(total())) throw ignoredVariables();
    // A fall past float32's range shows an unbounded objective in float64 too.
    return Math.fround(total()) === -Infinity ? -Infinity : total();
  };
}

/** An objective whose ops run on tfjs as it calls them. */
export class EagerObjective implements Objective<tf.Tensor> {
  private isAtStart = true;

  constructor(
    private readonly f: FlatFunction,
    readonly hasSuppliedGradient: boolean,
    readonly precondition?: Objective<tf.Tensor>['precondition'],
    readonly separable?: Objective<tf.Tensor>['separable'],
  ) {}

  evaluate(x: tf.Tensor, batch: Batch<tf.Tensor>): Evaluation<tf.Tensor> {
    const { value, gradient, ignoresX } = tf.tidy(() => this.f(x));
    const { isAtStart } = this;
    this.isAtStart = false;
    return {
      gradient: batch.scope.adopt(gradient),
      value: valueOfCall(value, batch, isAtStart && ignoresX),
    };
  }
}

export function ignoredVariables(): Error {
  return new Error(
    'The objective does not depend on x. Compute it from its argument, with tfjs operations, inside ' +
      'the function: a tensor made beforehand, or from x.dataSync(), carries no gradient.',
  );
}

export function checkScalar(result: unknown, name: string): tf.Tensor {
  if (result instanceof Promise) {
    throw new TypeError(`${name} is a promise. Use a synchronous function that returns a tensor.`);
  }
  const tensor = checkTensor(result, name);
  if (tensor.size !== 1) {
    throw new RangeError(
      `${name} must be a scalar, but has shape [${tensor.shape}]. Reduce it with sum() or mean().`,
    );
  }
  if (tensor.dtype !== 'float32') {
    throw new TypeError(`${name} must be float32 to have a gradient, but is ${tensor.dtype}.`);
  }
  return tensor;
}
