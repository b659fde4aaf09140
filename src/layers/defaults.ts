import * as tf from '@tensorflow/tfjs';

/** The pairs hold about twice this many numbers, so that they cost less than an evaluation. */
const NUMBERS_IN_STEPS = 1e6;
const FEWEST_PAIRS = 10;
const MOST_FUSED_PAIRS = 100;
/** Off wasm, each pair adds kernel launches. */
const MOST_LAUNCHED_PAIRS = 20;

/** How many L-BFGS pairs precondition the training of a model with this many trainable numbers. */
export function defaultMemory(weights: number): number {
  const most = tf.getBackend() === 'wasm' ? MOST_FUSED_PAIRS : MOST_LAUNCHED_PAIRS;
  return Math.min(Math.max(Math.floor(NUMBERS_IN_STEPS / weights), FEWEST_PAIRS), most);
}
