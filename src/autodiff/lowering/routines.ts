// Kernels that the graph calls whole. Only the shape of the result has to be known beforehand.
import * as tf from '@tensorflow/tfjs';
import { type Node, type Shape, sizeOf } from '../../compiler/node.js';
import type { TensorRoutine } from '../../device/executor.js';
import { float64Matrix } from '../../device/float64/matrix.js';
import { product, SPARSE_MAT_MUL, type SparseProduct } from '../../device/sparse/sparse-mat-mul.js';
import { deviceMatrix, hostCsr } from '../../device/sparse/sparse-matrix.js';
import { type Attributes, engine } from '../engine-hooks.js';
import { axesOf, type Lowering, type Lowerings } from './lowering.js';

const serials = new WeakMap<object, number>();
let nextSerial = 0;

/** Equal for equal attributes. An object that is not an array is equal only to itself. */
export function attributesKey(attrs: Attributes): string {
  let key = '';
  for (const name in attrs) {
    const value = attrs[name];
    if (typeof value !== 'object' || value === null) key += ` ${value}`;
    else if (Array.isArray(value) || ArrayBuffer.isView(value)) key += ` [${value}]`;
    else
      key += ` #${serials.get(value) ?? (serials.set(value, nextSerial++).get(value) as number)}`;
  }
  return key;
}

type Inputs = Record<string, Node>;

function routine(
  name: string,
  shapeOf: (inputs: Inputs, attrs: Attributes) => Shape,
  inFloat64?: (shape: Shape, attrs: Attributes) => TensorRoutine['inFloat64'],
): Lowering {
  return (graph, inputs, attrs) => {
    const names = Object.keys(inputs);
    const shape = shapeOf(inputs, attrs);
    const call: TensorRoutine = {
      name,
      key: name + attributesKey(attrs),
      work: 2 * sizeOf(shape) * (inputs.filter ? inputs.filter.size / shape[shape.length - 1] : 1),
      run: (operands) =>
        engine().runKernel(
          name,
          Object.fromEntries(names.map((own, at) => [own, operands[at]])),
          attrs,
        ) as tf.Tensor,
      inFloat64: inFloat64?.(shape, attrs),
    };
    return graph.routine(call, Object.values(inputs), shape);
  };
}

const { computeConv2DInfo, computeConv3DInfo, computePool2DInfo } = tf.backend_util;
const sides = ({ shape }: Node): never => shape as never;

const convolved =
  (isDepthwise: boolean) =>
  ({ x, filter }: Inputs, a: Attributes): Shape => {
    const format = tf.backend_util.convertConv2DDataFormat(a.dataFormat ?? 'NHWC');
    return computeConv2DInfo(
      sides(x),
      sides(filter),
      a.strides,
      a.dilations ?? 1,
      a.pad,
      a.dimRoundingMode,
      isDepthwise,
      format,
    ).outShape;
  };
const pooled = ({ x }: Inputs, a: Attributes): Shape =>
  computePool2DInfo(sides(x), a.filterSize, a.strides, 1, a.pad, a.dimRoundingMode).outShape;
const like =
  (name: string) =>
  (inputs: Inputs): Shape =>
    inputs[name].shape;
const given =
  (name: string) =>
  (_: Inputs, attrs: Attributes): Shape =>
    attrs[name];

const SHAPES: Readonly<Record<string, (inputs: Inputs, attrs: Attributes) => Shape>> = {
  Conv2D: convolved(false),
  Conv2DBackpropInput: given('inputShape'),
  Conv2DBackpropFilter: given('filterShape'),
  DepthwiseConv2dNative: convolved(true),
  DepthwiseConv2dNativeBackpropInput: given('inputShape'),
  DepthwiseConv2dNativeBackpropFilter: given('filterShape'),
  Conv3D: ({ x, filter }, a) =>
    computeConv3DInfo(sides(x), sides(filter), a.strides, a.dilations, a.pad).outShape,
  Conv3DBackpropInputV2: given('inputShape'),
  Conv3DBackpropFilterV2: given('filterShape'),
  MaxPool: pooled,
  AvgPool: pooled,
  MaxPoolGrad: like('input'),
  AvgPoolGrad: like('input'),
};

function runningSums(
  shape: Shape,
  { axis, exclusive, reverse }: Attributes,
): TensorRoutine['inFloat64'] {
  const [at] = axesOf(axis, shape);
  const [length, stride] = [shape[at], sizeOf(shape.slice(at + 1))];
  return ([x]) => {
    const result = new Float64Array(x.length);
    for (let line = 0; line < x.length / length; line++) {
      const first = (line - (line % stride)) * length + (line % stride);
      for (let k = 0, total = 0; k < length; k++) {
        const place = first + (reverse ? length - 1 - k : k) * stride;
        const next = total + x[place];
        result[place] = exclusive ? total : next;
        total = next;
      }
    }
    return result;
  };
}

/** The time for an entry of a sparse matrix, in additions: with one column of the operand, and with each further one. */
const SPARSE_ENTRY = { first: 24, further: 6 };

function sparseProduct({ X, transposed }: SparseProduct, width: number): TensorRoutine {
  const method = transposed ? 'multiplyTransposed' : 'multiply';
  return {
    name: 'sparseMatMul',
    key: `${SPARSE_MAT_MUL} ${width}${attributesKey({ X, transposed })}`,
    work: X.entries * (SPARSE_ENTRY.first + SPARSE_ENTRY.further * (width - 1)),
    run: ([w]) => product(X, w, transposed),
    runUnshaped: ([w]) => deviceMatrix(X)[method](w, width),
    adjoint: () => sparseProduct({ X, transposed: !transposed }, width),
    inFloat64: ([w]) => float64Matrix(hostCsr(X))[method](w, width),
  };
}

export const ROUTINES: Lowerings = {
  ...Object.fromEntries(
    Object.entries(SHAPES).map(([name, shapeOf]) => [name, routine(name, shapeOf)]),
  ),
  Cumsum: routine('Cumsum', like('x'), runningSums),
  [SPARSE_MAT_MUL]: (graph, { w }, attrs) => {
    const { X, transposed } = attrs as SparseProduct;
    const [rows, width] = [transposed ? X.columns : X.rows, w.size / w.shape[0]];
    const operand = graph.reshape(w, [w.shape[0], width]);
    const result = graph.routine(sparseProduct({ X, transposed }, width), [operand], [rows, width]);
    return graph.reshape(result, [rows, ...w.shape.slice(1)]);
  },
};
