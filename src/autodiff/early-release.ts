// tfjs holds every saved tensor and every partial gradient until the backward pass ends. Freed as
// soon as they are used, they leave memory that is still in the cache for the next step to fill.
import * as tf from '@tensorflow/tfjs';

/** Tensors smaller than this cost less to keep than to track. */
const LEAST_ENTRIES = 2 ** 15;

/** Runs `record` under a tape, whose backward pass then frees each tensor after its last use. */
export function withEarlyRelease<T>(record: () => T): T {
  const result = record();
  const { activeTape: tape = [], gradientDepth } = tf.engine().state;
  const isLarge = tape.some(({ outputs }) => outputs.some(({ size }) => size >= LEAST_ENTRIES));
  // An outer tape will go over the same nodes again.
  if (gradientDepth > 1 || !isLarge) return result;

  let spent: tf.Tensor[] = [];
  const hasGradient = new Set<number>();
  for (const node of tape) {
    const { gradient, inputs, saved = [] } = node;
    if (gradient === undefined) continue;
    node.gradient = (upstreams) => {
      tf.dispose(spent);
      spent = [...upstreams, ...saved];
      const parts = Object.entries(gradient(upstreams)).map(([name, compute]) => {
        const computeOwned = (): tf.Tensor => {
          // A custom gradient may return a tensor that is not ours to free.
          const part = (compute() as tf.Tensor).clone();
          // tfjs keeps the first part of a gradient, and adds the others to it at once.
          if (hasGradient.has(inputs[name].id)) spent.push(part);
          hasGradient.add(inputs[name].id);
          return part;
        };
        return [name, computeOwned];
      });
      return Object.fromEntries(parts);
    };
  }
  return result;
}
