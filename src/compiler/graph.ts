// Builds nodes. Equal nodes are one object, so a repeated subexpression is computed once, and a
// graph that is recorded again is known by the identity of its outputs. Shapes are checked here,
// since kernels check nothing.
import { type Algebra, type ElementwiseOp, simplify } from './elementwise.js';
import {
  dependencies,
  isSameShape,
  type Node,
  type Operation,
  type Reduction,
  type Routine,
  type Shape,
  type Storage,
  sizeOf,
  unreshaped,
  withLength,
} from './node.js';

/** Operands that an operation does not take. */
export class ShapeError extends RangeError {}

function demand(condition: boolean, what: string): void {
  if (!condition) throw new ShapeError(`The operands do not suit ${what}.`);
}

export function broadcastShape(shapes: readonly Shape[]): number[] {
  const result = new Array<number>(Math.max(...shapes.map(({ length }) => length))).fill(1);
  for (const shape of shapes) {
    for (const [axis, length] of shape.entries()) {
      const at = axis + result.length - shape.length;
      demand(length === 1 || result[at] === 1 || result[at] === length, 'broadcasting');
      result[at] = Math.max(result[at], length);
    }
  }
  return result;
}

const unbroadcast = (node: Node): Node => (node.kind === 'broadcast' ? node.inputs[0] : node);

export class Graph {
  private readonly nodes = new Map<string, Node>();
  private readonly algebra: Algebra<Node> = {
    constant: (value) => this.constant(value),
    valueOf: (node) => (node.kind === 'constant' ? node.value : undefined),
    operandsOf: (node, op) => (node.kind === 'map' && node.op === op ? node.inputs : undefined),
    make: (op, args) =>
      this.add({ kind: 'map', op }, args, broadcastShape(args.map(({ shape }) => shape))),
  };

  get size(): number {
    return this.nodes.size;
  }

  input(slot: number, shape: Shape, storage: Storage | undefined, varies: boolean): Node {
    return this.add({ kind: 'input', slot, storage, varies }, [], shape);
  }

  constant(value: number, shape: Shape = []): Node {
    return this.broadcast(this.add({ kind: 'constant', value }, [], []), shape);
  }

  iota(length: number): Node {
    return this.add({ kind: 'iota' }, [], [length]);
  }

  /** Broadcasts move outward, so that nothing is computed for each copy. */
  map(op: ElementwiseOp, ...operands: (Node | number)[]): Node {
    const args = operands.map((arg) => (typeof arg === 'number' ? this.constant(arg) : arg));
    const shape = broadcastShape(args.map(({ shape }) => shape));
    return this.broadcast(simplify(this.algebra, op, args.map(unbroadcast)), shape);
  }

  broadcast(x: Node, shape: Shape): Node {
    if (isSameShape(x.shape, shape)) return x;
    demand(isSameShape(broadcastShape([x.shape, shape]), shape), 'broadcasting');
    const source = unbroadcast(x);
    return source.size === sizeOf(shape) && source.kind !== 'constant'
      ? this.reshape(source, shape)
      : this.add({ kind: 'broadcast' }, [source], shape);
  }

  reshape(x: Node, shape: Shape): Node {
    demand(x.size === sizeOf(shape), 'reshape');
    const source = unreshaped(x);
    if (isSameShape(source.shape, shape)) return source;
    return this.uniform(source, shape) ?? this.add({ kind: 'reshape' }, [source], shape);
  }

  permute(x: Node, axes: Shape): Node {
    demand(
      axes.length === x.shape.length && x.shape.every((_, at) => axes.includes(at)),
      'permute',
    );
    const shape = axes.map((axis) => x.shape[axis]);
    const moved = axes.filter((axis) => x.shape[axis] > 1);
    if (moved.every((axis, at) => at === 0 || moved[at - 1] < axis)) return this.reshape(x, shape);
    if (x.kind !== 'permute') {
      return this.uniform(x, shape) ?? this.add({ kind: 'permute', axes }, [x], shape);
    }
    const composed = axes.map((axis) => x.axes[axis]);
    return this.permute(x.inputs[0], composed);
  }

  slice(x: Node, start: Shape, shape: Shape, step: Shape = shape.map(() => 1)): Node {
    const isInside = (index: number, axis: number): boolean =>
      Number.isInteger(index) && index >= 0 && index < x.shape[axis];
    const fits = (length: number, axis: number): boolean =>
      isInside(start[axis], axis) && isInside(start[axis] + (length - 1) * step[axis], axis);
    demand(shape.length === x.shape.length && shape.every(fits), 'slice');
    if (isSameShape(shape, x.shape) && start.every((index) => index === 0)) return x;
    if (x.kind === 'concat' && step[x.axis] > 0) {
      let first = start[x.axis];
      for (const piece of x.inputs) {
        if (first >= 0 && first + (shape[x.axis] - 1) * step[x.axis] < piece.shape[x.axis]) {
          return this.slice(piece, withLength(start, x.axis, first), shape, step);
        }
        first -= piece.shape[x.axis];
      }
    }
    return this.uniform(x, shape) ?? this.add({ kind: 'slice', start, step }, [x], shape);
  }

  /** The entries from `start` along one axis. */
  narrow(x: Node, axis: number, start: number, length: number): Node {
    const corner = x.shape.map((_, at) => (at === axis ? start : 0));
    return this.slice(x, corner, withLength(x.shape, axis, length));
  }

  pad(x: Node, before: Shape, shape: Shape, value = 0): Node {
    const fits = (count: number, axis: number): boolean =>
      Number.isInteger(count) && count >= 0 && count + x.shape[axis] <= shape[axis];
    demand(before.length === x.shape.length && before.every(fits), 'pad');
    return isSameShape(shape, x.shape) ? x : this.add({ kind: 'pad', before, value }, [x], shape);
  }

  concat(pieces: readonly Node[], axis: number): Node {
    const length = pieces.reduce((sum, { shape }) => sum + shape[axis], 0);
    const shape = withLength(pieces[0].shape, axis, length);
    const fits = (piece: Node): boolean =>
      isSameShape(withLength(piece.shape, axis, length), shape);
    demand(length > 0 && pieces.every(fits), 'concat');
    return pieces.length === 1 ? pieces[0] : this.add({ kind: 'concat', axis }, pieces, shape);
  }

  /** The reduced axes stay, with length 1. */
  reduce(op: Reduction, x: Node, axes: Shape = [...x.shape.keys()]): Node {
    const shape = x.shape.map((length, axis) => (axes.includes(axis) ? 1 : length));
    return isSameShape(shape, x.shape) ? x : this.add({ kind: 'reduce', op }, [x], shape);
  }

  /** Σ over all entries, as a scalar. */
  total(x: Node): Node {
    return this.reshape(this.reduce('add', x), []);
  }

  gather(x: Node, indices: Node, axis: number): Node {
    const shape = withLength(x.shape, axis, indices.size);
    demand(axis in shape, 'gather');
    return this.add({ kind: 'gather', axis }, [x, unreshaped(indices)], shape);
  }

  scatter(x: Node, indices: Node, axis: number, length: number): Node {
    demand(x.shape[axis] === indices.size, 'scatter');
    const shape = withLength(x.shape, axis, length);
    return this.add({ kind: 'scatter', axis }, [x, unreshaped(indices)], shape);
  }

  matmul(a: Node, b: Node, transposeA = false, transposeB = false): Node {
    const [left, right] = [this.untransposed(a), this.untransposed(b)];
    if (left) return this.matmul(left, b, !transposeA, transposeB);
    if (right) return this.matmul(a, right, transposeA, !transposeB);
    const [rows, inner] = transposeA ? [a.shape[2], a.shape[1]] : a.shape.slice(1);
    const [depth, columns] = transposeB ? [b.shape[2], b.shape[1]] : b.shape.slice(1);
    const isBatch = a.shape.length === 3 && b.shape.length === 3 && a.shape[0] === b.shape[0];
    demand(isBatch && inner === depth, 'matmul');
    return this.add(
      { kind: 'matmul', transposeA, transposeB },
      [a, b],
      [a.shape[0], rows, columns],
    );
  }

  routine(routine: Routine, operands: readonly Node[], shape: Shape): Node {
    return this.add({ kind: 'routine', routine }, operands, shape);
  }

  /**
   * The outputs, built again from the inputs up. `replace` gets each node with its new operands,
   * and may give another in its place.
   */
  rewrite(
    outputs: readonly Node[],
    replace: (node: Node, operands: Node[]) => Node | undefined,
  ): Node[] {
    const rebuilt = new Map<Node, Node>();
    for (const node of dependencies(outputs)) {
      const operands = node.inputs.map((input) => rebuilt.get(input) as Node);
      rebuilt.set(node, replace(node, operands) ?? this.withOperands(node, operands));
    }
    return outputs.map((output) => rebuilt.get(output) as Node);
  }

  /** The same operation on other operands of the same shapes. */
  withOperands(node: Node, operands: readonly Node[]): Node {
    if (operands.every((operand, at) => operand === node.inputs[at])) return node;
    if (node.kind === 'map') return this.map(node.op, ...operands);
    if (node.kind === 'reshape') return this.reshape(operands[0], node.shape);
    if (node.kind === 'broadcast') return this.broadcast(operands[0], node.shape);
    if (node.kind === 'slice') return this.slice(operands[0], node.start, node.shape, node.step);
    const { id: _id, inputs: _inputs, size: _size, varies: _varies, shape, ...operation } = node;
    return this.add(operation as Operation, operands, shape);
  }

  /** x in another shape, if it is one number repeated. */
  private uniform(x: Node, shape: Shape): Node | undefined {
    const source = unbroadcast(x);
    if (source.kind === 'constant') return this.broadcast(source, shape);
    const isRepeated = source.size === 1 && x.size > 1;
    return isRepeated ? this.broadcast(this.reshape(source, []), shape) : undefined;
  }

  /** The factor whose last two axes have been swapped to give this one, if there is one. */
  private untransposed(factor: Node): Node | undefined {
    const source = unreshaped(factor);
    const [batch, rows, columns] = factor.shape;
    if (source.kind !== 'permute' || !isSameShape(source.shape.slice(-2), [rows, columns])) {
      return undefined;
    }
    const last = source.axes.length - 1;
    const isSwap = source.axes.every(
      (axis, at) => axis === (at < last - 1 ? at : 2 * last - 1 - at),
    );
    return isSwap ? this.reshape(source.inputs[0], [batch, columns, rows]) : undefined;
  }

  private add(operation: Operation, inputs: readonly Node[], shape: Shape): Node {
    const details =
      operation.kind === 'routine' ? operation.routine.key : Object.values(operation).join(' ');
    const key = `${details}|${inputs.map(({ id }) => id)}|${shape}`;
    let node = this.nodes.get(key);
    if (!node) {
      demand(
        shape.every((length) => Number.isInteger(length) && length > 0),
        operation.kind,
      );
      const varies = operation.kind === 'input' ? operation.varies : inputs.some((x) => x.varies);
      node = {
        ...operation,
        id: this.nodes.size,
        inputs,
        shape: [...shape],
        size: sizeOf(shape),
        varies,
      };
      this.nodes.set(key, node);
    }
    return node;
  }
}
