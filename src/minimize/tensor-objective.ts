import * as tf from '@tensorflow/tfjs';
import { differentiate } from '../autodiff/differentiate.js';
import type { Batch } from '../core/batch.js';
import { describe } from '../core/option-checks.js';
import type { Evaluation, Objective } from '../solver/objective.js';
import type { Preconditioner } from '../solver/options.js';
import { flatPreconditioner } from './preconditioner.js';
import { checkTensor, type Structure, type Variables } from './structure.js';

/** A function of the variables that returns a scalar, or one that supplies its own gradient. */
export type TensorObjective<X extends Variables> =
  ((x: X) => tf.Tensor) | { valueAndGradient(x: X): { value: tf.Tensor; gradient: X } };

/** Presents a caller's objective to the solver as a function of one flat vector. */
export class FlatObjective<X extends Variables> implements Objective<tf.Tensor> {
  readonly hasSuppliedGradient: boolean;
  readonly precondition?: Objective<tf.Tensor>['precondition'];
  private isFirstEvaluation = true;

  constructor(
    private readonly objective: TensorObjective<X>,
    private readonly structure: Structure<X>,
    preconditioner?: Preconditioner<X>,
  ) {
    const apply = flatPreconditioner(preconditioner, structure);
    this.precondition = apply && ((gradient, scope) => scope.adopt(apply(gradient)));
    this.hasSuppliedGradient = typeof objective !== 'function';
    if (typeof objective !== 'function' && typeof objective?.valueAndGradient !== 'function') {
      throw new TypeError(
        `The objective must be a function or { valueAndGradient(x) }, but got ${describe(objective)}.`,
      );
    }
  }

  evaluate(x: tf.Tensor, batch: Batch<tf.Tensor>): Evaluation<tf.Tensor> {
    const { value, gradient, ignoresX } = tf.tidy(() => {
      const { value, gradients } = this.derivatives(this.structure.split(x));
      return {
        value: tf.reshape(value, [1]),
        gradient: this.structure.join(gradients),
        ignoresX: gradients.every((gradient) => gradient === undefined),
      };
    });
    // Later on, and for NaN or infinity, a constant is a fair way to say "outside the domain".
    const mustUseX = this.isFirstEvaluation;
    this.isFirstEvaluation = false;
    const total = batch.total(batch.temporary(value));
    return {
      gradient: batch.scope.adopt(gradient),
      value: () => {
        if (mustUseX && ignoresX && Number.isFinite(total())) throw new Error(IGNORES_X);
        return total();
      },
    };
  }

  private derivatives(inputs: tf.Tensor[]): ReturnType<typeof differentiate> {
    const { objective, structure } = this;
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
}

const IGNORES_X =
  'The objective does not depend on x. Compute it from its argument, with tfjs operations, inside ' +
  'the function: a tensor made beforehand, or from x.dataSync(), carries no gradient.';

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
