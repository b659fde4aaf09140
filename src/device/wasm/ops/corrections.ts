// Kernels that are mended with others of tfjs, and so need nothing of our runtime.
import * as tf from '@tensorflow/tfjs';
import type { Attributes } from './tuned-kernel.js';

type Correction = (stock: tf.KernelFunc) => tf.KernelFunc;

/** The cpu backend's kernel, on copies of the inputs. */
export const onCpu =
  (name: string): tf.KernelFunc =>
  ({ inputs, attrs, backend }) => {
    const [wasm, cpu] = [backend as tf.KernelBackend, tf.findBackend('cpu')];
    const copy = (
      x: tf.TensorInfo,
      from: tf.KernelBackend,
      to: tf.KernelBackend,
    ): tf.TensorInfo => {
      const { shape, dtype } = x;
      const values = from.readSync(x.dataId);
      // The cpu backend may hold integers as floats.
      const typed = dtype === 'int32' ? Int32Array.from(values as Int32Array) : values;
      return { dataId: to.write(typed, shape, dtype), shape, dtype };
    };
    // Some kernels take a list of inputs.
    const copies: Record<string, tf.TensorInfo> = Array.isArray(inputs) ? ([] as never) : {};
    let results: tf.TensorInfo[] = [];
    try {
      for (const [key, x] of Object.entries(inputs)) {
        if (x) copies[key] = asTensor(copy(x, wasm, cpu), x.shape);
      }
      const result = tf.getKernel(name, 'cpu').kernelFunc({ inputs: copies, attrs, backend: cpu });
      results = [result].flat();
      const outputs = results.map((y) => copy(y, cpu, wasm));
      return Array.isArray(result) ? outputs : outputs[0];
    } finally {
      for (const { dataId } of [...Object.values(copies), ...results]) cpu.disposeData(dataId);
    }
  };

const ACTIVATIONS: Readonly<Record<string, string | undefined>> = {
  relu: 'Relu',
  relu6: 'Relu6',
  elu: 'Elu',
  sigmoid: 'Sigmoid',
  leakyrelu: 'LeakyRelu',
  prelu: 'Prelu',
};

/** A fused kernel, step by step where `isWrong` says that tfjs's cannot serve. */
const unfused =
  (
    first: string,
    isWrong: (inputs: Record<string, tf.Tensor>, attrs: Attributes) => boolean,
  ): Correction =>
  (stock) =>
  (call) => {
    const { bias, preluActivationWeights, ...factors } = call.inputs as Record<string, tf.Tensor>;
    const attrs: Attributes = call.attrs ?? {};
    // Given slopes that the activation does not use, tfjs's leave their result unwritten.
    const hasSpareSlopes = preluActivationWeights && attrs.activation !== 'prelu';
    if (!hasSpareSlopes && !isWrong(call.inputs as Record<string, tf.Tensor>, attrs))
      return stock(call);
    const backend = call.backend as tf.KernelBackend;
    const run = (name: string, inputs: tf.NamedTensorInfoMap, own: Attributes): tf.TensorInfo =>
      tf.getKernel(name, 'wasm').kernelFunc({ inputs, attrs: own, backend }) as tf.TensorInfo;
    const byChannel = (x?: tf.Tensor): tf.TensorInfo | undefined =>
      attrs.dataFormat === 'NCHW' && x?.rank === 1 ? asTensor(x, [x.size, 1, 1]) : x;
    let y = run(first, factors, attrs);
    const apply = (name: string, inputs: (x: tf.Tensor) => tf.NamedTensorInfoMap): void => {
      const x = asTensor(y, y.shape);
      try {
        y = run(name, inputs(x), { alpha: attrs.leakyreluAlpha ?? 0.2 });
      } finally {
        backend.disposeData(x.dataId);
      }
    };
    if (bias) apply('Add', (a) => ({ a, b: byChannel(bias) }));
    const activation = ACTIVATIONS[attrs.activation];
    if (activation === 'Prelu')
      apply(activation, (x) => ({ x, alpha: byChannel(preluActivationWeights) }));
    else if (activation) apply(activation, (x) => ({ x }));
    return y;
  };

/** A view that the engine does not track, for kernels that are called directly. */
function asTensor({ dtype, dataId }: tf.TensorInfo, shape: number[]): tf.Tensor {
  return new tf.Tensor(shape, dtype, dataId, -1);
}

/** Whether the bias and the slopes, where there are any, have one entry for each channel. */
function isByChannel(
  { bias, preluActivationWeights }: Record<string, tf.Tensor>,
  channels?: number,
): boolean {
  return [bias, preluActivationWeights].every((x) => !x || (x.rank === 1 && x.size === channels));
}

const withAxisFromStart: Correction = (stock) => (call) => {
  const { shape } = call.inputs.x as tf.TensorInfo;
  const axis = call.attrs?.axis as number;
  const [fromStart] = axis < 0 ? tf.util.parseAxisParam(axis, shape) : [axis];
  return stock({ ...call, attrs: { ...call.attrs, axis: fromStart } });
};

/** tfjs has no einsum here, and its other kernels take negative entries for zero. */
const LEFT_TO_CPU = [
  'Einsum',
  'Dilation2D',
  'Dilation2DBackpropInput',
  'Dilation2DBackpropFilter',
  'MaxPoolWithArgmax',
];

export const CORRECTIONS: Readonly<Record<string, Correction>> = {
  ...Object.fromEntries(LEFT_TO_CPU.map((name) => [name, () => onCpu(name)])),
  Cumsum: withAxisFromStart,
  Cumprod: withAxisFromStart,
  // tfjs's takes the lowest byte of the integer part.
  Cast: (stock) => (call) =>
    call.attrs?.dtype === 'bool' && call.inputs.x?.dtype !== 'bool'
      ? onCpu('Cast')(call)
      : stock(call),
  // tfjs's misplaces the bias in all but a plain product of two matrices.
  _FusedMatMul: unfused(
    'BatchMatMul',
    (inputs, { transposeA, transposeB }) =>
      transposeA ||
      transposeB ||
      inputs.a.rank > 2 ||
      inputs.b.rank > 2 ||
      !isByChannel(inputs, inputs.b.shape[1]),
  ),
  // With padding by numbers, tfjs's may write outside their result.
  FusedConv2D: unfused(
    'Conv2D',
    (inputs, { dataFormat, pad }) =>
      dataFormat === 'NCHW' ||
      typeof pad !== 'string' ||
      !isByChannel(inputs, inputs.filter.shape[3]),
  ),
  FusedDepthwiseConv2D: unfused(
    'DepthwiseConv2dNative',
    (inputs, { pad }) =>
      typeof pad !== 'string' ||
      !isByChannel(inputs, tf.util.sizeFromShape(inputs.filter.shape.slice(2))),
  ),
};
