import * as tf from '@tensorflow/tfjs';

/** Pairs × weights, so that the pairs cost less than an evaluation. */
const PAIR_ENTRIES = 1e6;
/** The usual memory of L-BFGS, which even a large model gets. */
const MIN_PAIRS = 10;
/** Bounds the work on inner products between pairs, which grows as their square. */
const MAX_FUSED_PAIRS = 100;
/** Off wasm, each pair adds kernel launches. */
const MAX_LAUNCHED_PAIRS = 20;

/** How many L-BFGS pairs precondition the training of a model with this many trainable numbers. */
export function defaultMemory(weights: number): number {
  const most = tf.getBackend() === 'wasm' ? MAX_FUSED_PAIRS : MAX_LAUNCHED_PAIRS;
  return Math.min(Math.max(Math.floor(PAIR_ENTRIES / weights), MIN_PAIRS), most);
}
