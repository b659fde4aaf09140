// tfjs looks a kernel or a gradient up in its registry at every use, so either can be lent out.
import * as tf from '@tensorflow/tfjs';

export type GradFunc = tf.GradConfig['gradFunc'];

/** Makes one change, and returns the function that undoes it. */
export type Swap = () => () => void;

function swap<K extends string, F>(
  entry: Record<K, F> | undefined,
  key: K,
  wrap: (original: F) => F,
): () => void {
  if (entry === undefined) return () => undefined;
  const original = entry[key];
  entry[key] = wrap(original);
  return () => {
    entry[key] = original;
  };
}

/** Wraps a kernel of the active backend. */
export function kernelSwap(name: string, wrap: (original: tf.KernelFunc) => tf.KernelFunc): Swap {
  return () => swap(tf.getKernel(name, tf.getBackend()), 'kernelFunc', wrap);
}

export function gradientSwap(name: string, wrap: (original: GradFunc) => GradFunc): Swap {
  return () => swap(tf.getGradient(name), 'gradFunc', wrap);
}

/** Later swaps wrap earlier ones. tfjs's own functions are back afterwards. */
export function withSwaps<T>(swaps: readonly Swap[], work: () => T): T {
  const undos: (() => void)[] = [];
  try {
    for (const apply of swaps) undos.push(apply());
    return work();
  } finally {
    for (const undo of undos.reverse()) undo();
  }
}
