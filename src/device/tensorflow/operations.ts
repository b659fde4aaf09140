// A graph's nodes straight on the binding. Through tfjs each would reshape its operands, upload its
// numbers and axes anew, and cost several times as much.
import type * as tf from '@tensorflow/tfjs';
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import { isSameShape, type Node, type NodeOf, type Shape } from '../../compiler/node.js';
import {
  type Handle,
  hostValues,
  type NodeBackend,
  type Operand,
  type OpScope,
} from './binding.js';
import { concat, integers, reshape, scalar } from './ops.js';

/** Where TensorFlow's name is not ours with a capital. */
const NAMES: Partial<Record<ElementwiseOp, string>> = {
  add: 'AddV2',
  div: 'RealDiv',
  min: 'Minimum',
  max: 'Maximum',
  and: 'LogicalAnd',
  or: 'LogicalOr',
  not: 'LogicalNot',
  select: 'SelectV2',
};

/** How many of an op's first operands are truth values. */
const CONDITIONS: Partial<Record<ElementwiseOp, number>> = { and: 2, or: 2, not: 1, select: 1 };

const REDUCTIONS = { add: 'Sum', mul: 'Prod', min: 'Min', max: 'Max' };

/** Gives an op the tensors of a program, which may have any shape of the right size. */
export class Operands {
  constructor(
    private readonly backend: NodeBackend,
    readonly scope: OpScope,
  ) {}

  /** In any shape that broadcasts as this one does. */
  loose(x: tf.Tensor, shape: Shape, isCondition = false): Operand {
    const number = this.numberIn(x);
    if (number !== undefined && !isCondition) return scalar(this.scope, number);
    const fits = isSameShape(withoutLeadingOnes(x.shape), withoutLeadingOnes(shape));
    const shaped = fits ? x : reshape(this.scope, x, shape);
    if (!isCondition) return this.real(shaped, x);
    if (x.dtype === 'bool') return shaped;
    return this.scope.run('NotEqual', [this.real(shaped, x), scalar(this.scope, 0)]);
  }

  exact(x: tf.Tensor, shape: Shape): Operand {
    const number = this.numberIn(x);
    if (number !== undefined) {
      const constant = scalar(this.scope, number);
      return shape.length === 0 ? constant : reshape(this.scope, constant, shape);
    }
    return this.real(isSameShape(x.shape, shape) ? x : reshape(this.scope, x, shape), x);
  }

  private numberIn(x: tf.Tensor): number | undefined {
    return x.size === 1 ? hostValues(this.backend, x)?.[0] : undefined;
  }

  private real(operand: Operand, { dtype }: tf.Tensor): Operand {
    if (dtype === 'float32') return operand;
    return this.scope.run('Cast', [operand], { SrcT: dtype as 'int32' | 'bool', DstT: 'float32' });
  }
}

function withoutLeadingOnes(shape: Shape): Shape {
  const first = shape.findIndex((length) => length > 1);
  return first < 0 ? [] : shape.slice(first);
}

export type NativeOperation = (operands: Operands, args: tf.Tensor[]) => Handle;

function map(node: NodeOf<'map'>): NativeOperation {
  const name = NAMES[node.op] ?? node.op[0].toUpperCase() + node.op.slice(1);
  const conditions = CONDITIONS[node.op] ?? 0;
  const isEntrywise = node.inputs.every(({ size }) => size === 1 || size === node.size);
  return (operands, args) => {
    // With nothing to broadcast but numbers, the shape that one operand has will do for all.
    const full = args.filter(({ size }) => size === node.size).map(({ shape }) => shape);
    const common = full.find((shape) => isSameShape(shape, node.shape)) ?? full[0];
    const shapeAt = (at: number): Shape =>
      isEntrywise && args[at].size > 1 ? common : node.inputs[at].shape;
    const inputs = args.map((x, at) => operands.loose(x, shapeAt(at), at < conditions));
    return operands.scope.run(name, inputs);
  };
}

function compound(op: string): NativeOperation {
  return (operands, args) =>
    operands.scope.run(
      op,
      args.map((x) => operands.exact(x, args[0].shape)),
      op === 'AddN' ? { N: args.length, T: 'float32' } : {},
    );
}

function reduction(node: NodeOf<'reduce'>): NativeOperation {
  return (operands, [x]) => {
    const shape = node.size === 1 ? x.shape : node.inputs[0].shape;
    const axes = [...shape.keys()].filter((axis) => node.size === 1 || node.shape[axis] === 1);
    const inputs = [operands.exact(x, shape), integers(operands.scope, axes)];
    return operands.scope.run(REDUCTIONS[node.op], inputs, { keep_dims: true });
  };
}

function slice({ start, step, shape, inputs }: NodeOf<'slice'>): NativeOperation {
  const ends = start.map((first, axis) => {
    const end = first + (shape[axis] - 1) * step[axis] + Math.sign(step[axis]);
    // TensorFlow counts a negative index from the far end.
    return end < 0 ? end - inputs[0].shape[axis] : end;
  });
  const isPlain = step.every((size) => size === 1);
  const lists = isPlain ? [start, shape] : [start, ends, step];
  return (operands, [x]) =>
    operands.scope.run(isPlain ? 'Slice' : 'StridedSlice', [
      operands.exact(x, inputs[0].shape),
      ...lists.map((list) => integers(operands.scope, list)),
    ]);
}

function pad({ before, value, shape, inputs }: NodeOf<'pad'>): NativeOperation {
  const counts = before.flatMap((count, axis) => [
    count,
    shape[axis] - inputs[0].shape[axis] - count,
  ]);
  // The op for zeros takes no number, which a GPU's kernel may want on the host.
  const isZero = Object.is(value, 0);
  return (operands, [x]) =>
    operands.scope.run(isZero ? 'Pad' : 'PadV2', [
      operands.exact(x, inputs[0].shape),
      integers(operands.scope, counts, [shape.length, 2]),
      ...(isZero ? [] : [scalar(operands.scope, value)]),
    ]);
}

function matmul({ transposeA, transposeB, shape, inputs }: NodeOf<'matmul'>): NativeOperation {
  const isSingle = shape[0] === 1;
  return (operands, args) =>
    operands.scope.run(
      'BatchMatMulV2',
      args.map((x, at) => {
        const full = inputs[at].shape;
        return operands.exact(x, isSingle && x.rank !== 3 ? full.slice(1) : full);
      }),
      { adj_x: transposeA, adj_y: transposeB },
    );
}

/** Undefined for a node that is left to tfjs. */
export function nativeOperation(node: Node): NativeOperation | undefined {
  const shapes = node.inputs.map(({ shape }) => shape);
  switch (node.kind) {
    case 'map':
      return map(node);
    case 'reduce':
      return reduction(node);
    case 'slice':
      return slice(node);
    case 'pad':
      return pad(node);
    case 'matmul':
      return matmul(node);
    case 'concat':
      return (operands, args) => {
        const pieces = args.map((x, at) => operands.exact(x, shapes[at]));
        return concat(operands.scope, pieces, 'float32', node.axis);
      };
    case 'permute':
      return (operands, [x]) =>
        operands.scope.run('Transpose', [
          operands.exact(x, shapes[0]),
          integers(operands.scope, node.axes),
        ]);
    case 'broadcast':
      return (operands, [x]) => {
        const source = x.rank > node.shape.length ? 'exact' : 'loose';
        const inputs = [operands[source](x, shapes[0]), integers(operands.scope, node.shape)];
        return operands.scope.run('BroadcastTo', inputs);
      };
    case 'routine':
      return 'isCompound' in node.routine ? compound(node.routine.name) : undefined;
    default:
      return undefined;
  }
}
