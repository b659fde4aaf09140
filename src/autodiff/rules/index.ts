// Our gradients, by the name of tfjs's kernel. For any other kernel, the one registered with tfjs holds.
import type { Operands } from '../engine-hooks.js';
import { COMPLEX_RULES } from './complex.js';
import { ELEMENTWISE_COMPOSITES, ELEMENTWISE_RULES, guardsFrom } from './elementwise.js';
import { IMAGE_COMPOSITES } from './images.js';
import { INDEXED_COMPOSITES, INDEXED_RULES } from './indexed.js';
import { MOVEMENT_COMPOSITES, MOVEMENT_RULES } from './movement.js';
import { REDUCTION_COMPOSITES, REDUCTION_RULES } from './reductions.js';
import type { Composite, Rule } from './rule.js';
import { WINDOW_COMPOSITES, WINDOW_RULES } from './windows.js';

export const RULES: Readonly<Record<string, Rule | undefined>> = {
  ...ELEMENTWISE_RULES,
  ...REDUCTION_RULES,
  ...MOVEMENT_RULES,
  ...INDEXED_RULES,
  ...WINDOW_RULES,
  ...COMPLEX_RULES,
};

export const COMPOSITES: Readonly<Record<string, Composite | undefined>> = {
  ...ELEMENTWISE_COMPOSITES,
  ...REDUCTION_COMPOSITES,
  ...MOVEMENT_COMPOSITES,
  ...INDEXED_COMPOSITES,
  ...WINDOW_COMPOSITES,
  ...IMAGE_COMPOSITES,
};

/** Kernels with real results whose derivative is 0 wherever they have one. */
export const PIECEWISE_CONSTANT: ReadonlySet<string> = new Set(
  'Ceil Floor FloorDiv OnesLike Round Sign Step ZerosLike'.split(' '),
);

/** tfjs ops whose `customGrad` is passed over: the ops inside it are differentiated instead. */
export const TRANSPARENT_OPS: ReadonlySet<string | undefined> = new Set([
  'fusedMatMul',
  'fusedConv2d',
  'fusedDepthwiseConv2d',
  'logSoftmax',
  'logSigmoid',
  'softmaxCrossEntropy',
]);

/** tfjs ops that subtract a maximum only to stay in range. It cancels, so it needs no gradient. */
export const SHIFTED_OPS: ReadonlySet<string | undefined> = new Set(['logSumExp', 'logSoftmax']);

/** Kernels that mix their entries. An exact 0 or ∞ in a gradient means nothing beyond them. */
const MIXING = /MatMul|Conv/;

/** The guards for a kernel's rule and for the gradients that it gives, from those of its upstream. */
export function guardsOf(kernel: string, inputs: Operands, upstream: number): number {
  return (upstream && MIXING.test(kernel) ? 0 : upstream) | guardsFrom(kernel, inputs);
}

const RAGGED = 'Pad the rows to one length, and use tf.gather and a mask.';
const WAYS_ROUND: Readonly<Record<string, string | undefined>> = {
  Unique: 'Use its indices with tf.unsortedSegmentSum or tf.gather.',
  NonMaxSuppressionV5: 'Gather the scores by its selectedIndices.',
  RaggedGather: RAGGED,
  RaggedTensorToTensor: RAGGED,
  RaggedRange: 'Write it as start + delta × tf.range(0, count).',
};

/** The error for a kernel, or one of its inputs, that has no gradient. */
export function noGradient(kernel: string, input?: string): Error {
  const what = input === undefined ? kernel : `the input '${input}' of ${kernel}`;
  const wayRound =
    WAYS_ROUND[kernel] ??
    'Write that step with other ops, or give it a gradient with tf.customGrad.';
  return new Error(`Cannot compute the gradient through ${what}. ${wayRound}`);
}
