import * as tf from '@tensorflow/tfjs';

/** The pairs hold about twice this many numbers, so that they cost less than an evaluation. */
const NUMBERS_IN_STEPS = 1e6;
const MIN_PAIRS = 10;
const MAX_FUSED_PAIRS = 100;
/** Off wasm, each pair adds kernel launches. */
const MAX_LAUNCHED_PAIRS = 20;

/** How many L-BFGS pairs precondition the training of a model with this many trainable numbers. */
export function defaultMemory(weights: number): number {
  const most = tf.getBackend() === 'wasm' ? MAX_FUSED_PAIRS : MAX_LAUNCHED_PAIRS;
  return Math.min(Math.max(Math.floor(NUMBERS_IN_STEPS / weights), MIN_PAIRS), most);
}
