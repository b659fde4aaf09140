import * as tf from '@tensorflow/tfjs';
import { describe } from '../core/option-checks.js';
import { byName, type Entry } from './by-name.js';
import {
  type LossFunction,
  namedLoss,
  type Override,
  withoutActivation,
} from './layer-internals.js';

/** How one output of a model is scored. */
export interface OutputLoss {
  readonly name: string;
  readonly shape: tf.Shape;
  /** Whether the targets are class numbers, where the output has a column for each class. */
  readonly isSparse: boolean;
  readonly isCrossEntropy: boolean;
  readonly compute: LossFunction;
  /** In force while the model runs, if `compute` takes logits. */
  readonly override?: Override;
  /** What the override takes off the output. */
  readonly activation?: (logits: tf.Tensor) => tf.Tensor;
}

const softmaxLoss: LossFunction = (targets, logits) =>
  tf.neg(tf.sum(tf.mul(targets, tf.logSoftmax(logits)), -1));

const sparseSoftmaxLoss: LossFunction = (labels, logits) => {
  const classes = logits.shape[logits.rank - 1];
  const indices = tf.cast(tf.reshape(labels, [-1]), 'int32');
  const targets = tf.cast(tf.oneHot(indices, classes), 'float32');
  return softmaxLoss(tf.reshape(targets, logits.shape), logits);
};

/** The two classes' terms are kept apart, since softplus(z) − yz cancels where the fit is good. */
const sigmoidLoss: LossFunction = (targets, logits) => {
  const ifOne = tf.mul(targets, tf.softplus(tf.neg(logits)));
  const ifZero = tf.mul(tf.sub(tf.onesLike(targets), targets), tf.softplus(logits));
  return tf.mean(tf.add(ifOne, ifZero), -1);
};

const SPARSE = 'sparseCategoricalCrossentropy';

/** tfjs clips probabilities, which leaves a confidently wrong row with no gradient. */
const FROM_LOGITS = [
  { name: 'binaryCrossentropy', activation: 'sigmoid', compute: sigmoidLoss },
  { name: 'categoricalCrossentropy', activation: 'softmax', compute: softmaxLoss },
  { name: SPARSE, activation: 'softmax', compute: sparseSoftmaxLoss },
] as const;

/** The loss of each output: the one given, or else the compiled one. */
export function outputLosses(model: tf.LayersModel, given: unknown): OutputLoss[] {
  const loss = given ?? model.loss;
  if (loss == null || (Array.isArray(loss) && loss.length === 0)) {
    throw new Error(
      "The model has no loss. Pass one, as in { loss: 'meanSquaredError' }, or compile the model.",
    );
  }
  return byName(loss, model.outputNames, 'loss').map((entry, index) => {
    const output = model.outputs[index];
    const name = model.outputNames[index];
    const compute = lossFunction(entry);
    const stable = FROM_LOGITS.find((form) => compute === namedLoss(form.name));
    const isSparse = stable?.name === SPARSE;
    const plain = { name, shape: output.shape, isSparse, isCrossEntropy: !!stable, compute };
    if (stable?.activation === 'softmax' && output.shape.at(-1) === 1) {
      throw new RangeError(
        `${stable.name} needs a unit for each class, but output '${name}' has one. Use binaryCrossentropy.`,
      );
    }
    const isListedOnce = model.outputs.filter((other) => other === output).length === 1;
    const override = stable && isListedOnce && withoutActivation(output, stable.activation);
    if (!override) return plain;
    const activation = stable.activation === 'sigmoid' ? tf.sigmoid : tf.softmax;
    return { ...plain, compute: stable.compute, override, activation };
  });
}

function lossFunction({ value, label }: Entry): LossFunction {
  if (typeof value === 'function') return value as LossFunction;
  if (typeof value === 'string') return namedLoss(value);
  throw new TypeError(
    `${label} must be the name of a tfjs loss or a function, but got ${describe(value)}.`,
  );
}
