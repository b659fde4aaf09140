// Each node of a graph in plain tfjs ops, for a backend that has no generated kernels.
import * as tf from '@tensorflow/tfjs';
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import { broadcastShape } from '../../compiler/graph.js';
import { type Node, type NodeOf, sizeOf } from '../../compiler/node.js';
import type { TensorRoutine } from '../executor.js';

const real = (x: tf.Tensor): tf.Tensor => (x.dtype === 'float32' ? x : tf.cast(x, 'float32'));
/** Not tf.broadcastTo, which the cpu backend does an entry at a time. */
const spread = (x: tf.Tensor, shape: number[]): tf.Tensor =>
  tf.mul(tf.fill(shape, 1, 'float32'), real(x));
const truth = (x: tf.Tensor): tf.Tensor => (x.dtype === 'bool' ? x : tf.notEqual(x, 0));

/**
 * Kahan's way to f(x), for an f with f(x) ≈ x near 0 that loses x's digits in u = 1 + something:
 * the ratio of two functions of the rounded u is accurate. The log1p of wasm and GPUs is naive.
 */
function corrected(x: tf.Tensor, naive: tf.Tensor, inverse: tf.Tensor): tf.Tensor {
  const near = tf.where(tf.equal(inverse, 0), x, tf.mul(naive, tf.div(x, inverse)));
  return tf.where(tf.less(tf.abs(x), 0.5), near, naive);
}

const log1p = (x: tf.Tensor, u = tf.add(x, 1)): tf.Tensor => corrected(x, tf.log(u), tf.sub(u, 1));
const expm1 = (x: tf.Tensor, u = tf.exp(x)): tf.Tensor => corrected(x, tf.sub(u, 1), tf.log(u));

const ON_REALS = {
  add: tf.add,
  sub: tf.sub,
  mul: tf.mul,
  div: tf.div,
  neg: tf.neg,
  abs: tf.abs,
  min: tf.minimum,
  max: tf.maximum,
  sqrt: tf.sqrt,
  floor: tf.floor,
  ceil: tf.ceil,
  round: tf.round,
  less: tf.less,
  lessEqual: tf.lessEqual,
  equal: tf.equal,
  pow: tf.pow,
  exp: tf.exp,
  log: tf.log,
  tanh: tf.tanh,
  sigmoid: tf.sigmoid,
  softplus: tf.softplus,
  sin: tf.sin,
  cos: tf.cos,
  tan: tf.tan,
  atan: tf.atan,
  sinh: tf.sinh,
  cosh: tf.cosh,
  atanh: tf.atanh,
  erf: tf.erf,
  asin: tf.asin,
  acos: tf.acos,
  atan2: tf.atan2,
  asinh: tf.asinh,
  acosh: tf.acosh,
};

type TensorFunction = (...args: tf.Tensor[]) => tf.Tensor;

const OTHERS: Record<Exclude<ElementwiseOp, keyof typeof ON_REALS>, TensorFunction> = {
  and: (a, b) => tf.logicalAnd(truth(a), truth(b)),
  or: (a, b) => tf.logicalOr(truth(a), truth(b)),
  not: (a) => tf.logicalNot(truth(a)),
  select: (...operands) => {
    // Flat, since WebGL's kernel stops at rank 4.
    const shape = broadcastShape(operands.map((x) => x.shape));
    const [condition, a, b] = operands.map((x) =>
      tf.reshape(x.size === sizeOf(shape) ? x : spread(x, shape), [-1]),
    );
    return tf.reshape(tf.where(truth(condition), real(a), real(b)), shape);
  },
  log1p: (x) => (['cpu', 'tensorflow'].includes(tf.getBackend()) ? tf.log1p : log1p)(real(x)),
  expm1: (x) => (tf.getBackend() === 'webgl' ? expm1 : tf.expm1)(real(x)),
};

const REDUCTIONS = { add: tf.sum, mul: tf.prod, min: tf.min, max: tf.max };

function slice({ start, step, shape }: NodeOf<'slice'>, x: tf.Tensor): tf.Tensor {
  const spans = shape.map((length, axis) => (length - 1) * Math.abs(step[axis]) + 1);
  const corner = start.map((first, axis) => (step[axis] < 0 ? first - spans[axis] + 1 : first));
  const reversed = [...step.keys()].filter((axis) => step[axis] < 0);
  let part = tf.slice(x, corner, spans);
  if (reversed.length > 0) part = tf.reverse(part, reversed);
  if (step.every((size) => Math.abs(size) === 1)) return part;
  return tf.stridedSlice(
    part,
    corner.map(() => 0),
    spans,
    step.map(Math.abs),
  );
}

function scatter({ axis, shape }: NodeOf<'scatter'>, x: tf.Tensor, indices: tf.Tensor): tf.Tensor {
  const order = [axis, ...[...shape.keys()].filter((other) => other !== axis)];
  const rows = tf.reshape(axis === 0 ? x : tf.transpose(x, order), [
    indices.size,
    -1,
  ]) as tf.Tensor2D;
  // On cpu, unsortedSegmentSum makes a pass for each segment.
  const sums =
    tf.getBackend() === 'cpu'
      ? tf.scatterND(tf.reshape(indices, [-1, 1]), rows, [shape[axis], rows.shape[1]])
      : tf.unsortedSegmentSum(rows, tf.reshape(indices, [-1]) as tf.Tensor1D, shape[axis]);
  const permuted = tf.reshape(
    sums,
    order.map((at) => shape[at]),
  );
  return axis === 0
    ? permuted
    : tf.transpose(
        permuted,
        shape.map((_, at) => order.indexOf(at)),
      );
}

function compute(node: Node, args: tf.Tensor[]): tf.Tensor {
  const [x, y] = args;
  const shape = [...node.shape];
  switch (node.kind) {
    case 'constant':
      return tf.scalar(node.value);
    case 'iota':
      return tf.range(0, node.size);
    case 'map':
      return node.op in OTHERS
        ? OTHERS[node.op as keyof typeof OTHERS](...args)
        : (ON_REALS[node.op as keyof typeof ON_REALS] as TensorFunction)(...args.map(real));
    case 'broadcast':
      return spread(x, shape);
    case 'permute':
      return tf.transpose(real(x), [...node.axes]);
    case 'slice':
      return slice(node, real(x));
    case 'pad': {
      const paddings = node.before.map((count, axis): [number, number] => [
        count,
        shape[axis] - x.shape[axis] - count,
      ]);
      return tf.pad(real(x), paddings, node.value);
    }
    case 'concat':
      return tf.concat(args.map(real), node.axis);
    case 'reduce':
      return REDUCTIONS[node.op](
        real(x),
        [...shape.keys()].filter((axis) => shape[axis] < x.shape[axis]),
      );
    case 'gather':
      return tf.gather(real(x), tf.reshape(y, [-1]), node.axis);
    case 'scatter':
      return scatter(node as NodeOf<'scatter'>, real(x), y);
    case 'matmul':
      return tf.matMul(real(x), real(y), node.transposeA, node.transposeB);
    case 'routine':
      return (node.routine as TensorRoutine).run(args.map(real));
    default:
      return tf.reshape(x, shape);
  }
}

/** Operands may have any shape of the right size. A test's result stays bool until arithmetic needs it. */
export function tensorOperation(node: Node): (operands: tf.Tensor[]) => tf.Tensor {
  const shaped = (x: tf.Tensor, at: number): tf.Tensor => {
    const shape = node.inputs[at].shape as number[];
    return tf.util.arraysEqual(x.shape, shape) ? x : tf.reshape(x, shape);
  };
  return (operands) =>
    tf.tidy(() => {
      const result = compute(node, operands.map(shaped));
      return operands.includes(result) ? tf.reshape(result, result.shape) : result;
    });
}
