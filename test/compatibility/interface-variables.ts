// TypeScript does not take an `interface` for a record. This is type-checked, and never run.
import type * as tf from '@tensorflow/tfjs';
import { checkGradient, minimize } from 'tfjs-cg';

interface Line {
  slope: tf.Scalar;
  offsets: tf.Tensor1D;
}

export async function fitting(start: Line, labelled: { slope: tf.Scalar; label: string }) {
  const f = ({ slope, offsets }: Line) => offsets.mul(slope).sum();
  const { x } = await minimize(f, start, { bounds: { lower: { slope: 0, offsets: -1 } } });
  // @ts-expect-error Every member must be a tensor.
  await minimize(({ slope }) => slope, labelled);
  return [x satisfies Line, await checkGradient(f, start)];
}
