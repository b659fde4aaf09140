import * as tf from '@tensorflow/tfjs';
import { withHooks } from './engine-hooks.js';
import { activeRecording } from './recording.js';
import { Tape } from './tape.js';

export interface Derivatives {
  readonly value: tf.Tensor;
  /** One for each input; none for an input that the value does not depend on. */
  readonly gradients: (tf.Tensor | undefined)[];
}

/**
 * The gradients of the sum of f's entries. Like `tf.valueAndGrads`, but it allows unused inputs and leaks nothing when `f` throws. Inside a
 * recording its results are lazy; outside one, each op runs on tfjs.
 */
export function differentiate(f: () => tf.Tensor, inputs: tf.Tensor[]): Derivatives {
  const tape = new Tape();
  tape.watch(inputs);
  try {
    return withHooks(
      (next) => tape.hooks(next),
      () => {
        const value = tf.tidy('forward', f);
        const backward = (): Derivatives['gradients'] => {
          const gradients = tape.finish(value, inputs);
          // It depends on them through comparisons alone.
          const isFlat = tape.isWatched(value) && gradients.every((gradient) => !gradient);
          return isFlat ? inputs.map((input) => tf.zerosLike(input)) : gradients;
        };
        const recording = activeRecording();
        const signature = recording && tape.signature(value);
        return { value, gradients: signature ? recording.reuse(signature, backward) : backward() };
      },
    );
  } finally {
    tape.dispose();
  }
}

/** f's value alone. The tape rewrites some kernels, such as a fused product, in ops that can be recorded. */
export function inRecordableOps(f: () => tf.Tensor): tf.Tensor {
  const tape = new Tape();
  try {
    return withHooks((next) => tape.hooks(next), f);
  } finally {
    tape.dispose();
  }
}
