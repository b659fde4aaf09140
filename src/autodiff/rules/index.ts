// Our gradients, by the name of tfjs's kernel. For any other kernel, the one registered with tfjs holds.
import * as tf from '@tensorflow/tfjs';
import { reductionOf } from '../../device/reduction.js';
import type { Attributes, Operands } from '../engine-hooks.js';
import type { Composite, Rule } from './rule.js';

/** tfjs's own build an array of ones on the host. */
const spreading =
  (isMean: boolean): Rule =>
  ({ dy, inputs: { x }, attrs }) => ({
    x: () => {
      const { kept, count } = reductionOf(x, attrs);
      const share = tf.reshape(isMean ? tf.div(dy, count) : dy, kept);
      return tf.mul(tf.fill(x.shape, 1, 'float32'), share);
    },
  });

export const RULES: Readonly<Record<string, Rule | undefined>> = {
  Sum: spreading(false),
  Mean: spreading(true),
};

function activated(
  x: tf.Tensor,
  { bias, preluActivationWeights }: Operands,
  attrs: Attributes,
): tf.Tensor {
  const sum = bias ? tf.add(x, bias) : x;
  return tf.backend_util.applyActivation(
    sum,
    attrs.activation,
    preluActivationWeights,
    attrs.leakyreluAlpha,
  );
}

export const COMPOSITES: Readonly<Record<string, Composite | undefined>> = {
  _FusedMatMul: (inputs, attrs) =>
    activated(tf.matMul(inputs.a, inputs.b, attrs.transposeA, attrs.transposeB), inputs, attrs),
};

/** tfjs ops whose `customGrad` is passed over: the ops inside it are differentiated instead. */
export const TRANSPARENT_OPS: ReadonlySet<string | undefined> = new Set([
  'fusedMatMul',
  'logSoftmax',
  'logSigmoid',
  'softmaxCrossEntropy',
]);

/** tfjs ops that subtract a maximum only to stay in range. It cancels, so it needs no gradient. */
export const SHIFTED_OPS: ReadonlySet<string | undefined> = new Set(['logSumExp', 'logSoftmax']);

/** The error for a kernel, or one of its inputs, that has no gradient. */
export function noGradient(kernel: string, input?: string): Error {
  const what = input === undefined ? kernel : `the input '${input}' of ${kernel}`;
  return new Error(
    `Cannot compute the gradient through ${what}. Write that step with other ops, or give it a gradient with tf.customGrad.`,
  );
}
