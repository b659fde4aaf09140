import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
import { differentiate } from '../autodiff/differentiate.js';
import type { Placement } from '../device/placement.js';
import type { CustomLoss } from '../glm/data.js';
import { checkTensor } from '../minimize/structure.js';

/** From margins and targets, both of shape [rows], to each row's loss. */
export type LossFunction = (margins: tf.Tensor, targets: tf.Tensor) => tf.Tensor;

/** Rows do not interact, so the gradient of the total loss holds each row's slope. */
export function customLoss(loss: LossFunction, placement: Placement): CustomLoss<tf.Tensor> {
  // With no constants it holds no tensor, and so needs no disposal.
  const evaluator = new Evaluator('auto', false, placement.executor);
  return (margins, targets) => {
    const [values, slopes] = evaluator.evaluate([margins, targets], () => {
      // The function gets handles of its own, as it may dispose of them.
      const [z, y] = [tf.clone(margins), tf.clone(targets)];
      const { value, gradients } = differentiate(() => checkLosses(loss(z, y), margins.size), [z]);
      if (!gradients[0]) throw new Error(IGNORES_MARGINS);
      return [value, gradients[0]];
    });
    return { values, slopes };
  };
}

const IGNORES_MARGINS =
  'The loss does not depend on the margins. Compute it from its first argument, with tfjs ' +
  'operations: a tensor made beforehand, or from dataSync(), carries no gradient.';

function checkLosses(result: unknown, rows: number): tf.Tensor {
  const losses = checkTensor(result, "The loss's result");
  if (losses.size !== rows || losses.shape[0] !== rows) {
    throw new RangeError(
      `The loss must return one value for each row, of shape [${rows}], but returned shape [${losses.shape}]. Use elementwise operations, with no mean() or sum().`,
    );
  }
  if (losses.dtype === 'float32') return losses;
  throw new TypeError(`The loss must be float32 to have a gradient, but is ${losses.dtype}.`);
}
