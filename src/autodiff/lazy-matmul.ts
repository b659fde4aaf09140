// `tf.fused.matMul`, which is in every Dense layer, records a custom gradient. Those compute the
// gradient of every input, and so spend a product of the data's size on the data.
import * as tf from '@tensorflow/tfjs';
import { kernelSwap, withSwaps } from './registry-swaps.js';

type TapeNode = NonNullable<ReturnType<typeof tf.engine>['state']['activeTape']>[number];

function makeLazy(node: TapeNode, attributes: tf.NamedAttrMap): void {
  const [a, b, product, bias] = node.saved ?? [];
  node.gradient = ([upstream]) => {
    const factors = tf
      .getGradient('BatchMatMul')
      .gradFunc(tf.reshape(upstream, product.shape), [a, b], attributes);
    const terms = bias && tf.getGradient('Add').gradFunc(upstream, [upstream, bias], {});
    return { 0: factors.a, 1: factors.b, 2: terms?.b };
  };
}

/** Runs `record` under a tape. Its fused products then compute only the gradients asked of them. */
export function withLazyMatMulGradients<T>(record: () => T): T {
  // The node lacks the attributes. Its first input is a view made for that one call.
  const attributesByInput = new Map<unknown, tf.NamedAttrMap>();
  const watch = kernelSwap('_FusedMatMul', (original) => (call) => {
    if (call.attrs?.activation === 'linear') attributesByInput.set(call.inputs.a, call.attrs);
    return original(call);
  });
  const result = withSwaps([watch], record);
  for (const node of tf.engine().state.activeTape ?? []) {
    const attributes = attributesByInput.get(node.inputs[0]);
    if (attributes && node.kernelName?.startsWith('fusedMatMul')) makeLazy(node, attributes);
  }
  return result;
}
