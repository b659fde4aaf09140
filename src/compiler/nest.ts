// A loop nest as fusion builds it, and its translation to a kernel.
import { affine, type Index, indexOf, leafTerms, type Variable, variable } from './indexing.js';
import { type Kernel, type Output, type Place, type Scalar, Scalars, scalarsOf } from './kernel.js';
import { type Node, type Reduction, type Shape, sizeOf } from './node.js';

/** A nest of loops, or a call of a routine. */
export interface Stage {
  readonly call?: Node;
  /** The stages that read what this one writes. */
  readonly successors: Set<Stage>;
}

/** A nest's need for one entry of a node at each pass of its loops. */
export interface Use {
  readonly nest: Nest;
  /** None where only the flat `place` is affine, so that the node has to be stored. */
  readonly index?: readonly Index[];
  readonly place: Index;
  /** How many passes need it. */
  readonly count: number;
  /** An equal use that stands for this one. */
  same?: Use;
}

interface Write {
  readonly target: Node;
  readonly at: Index;
  readonly value: Use;
  readonly reduction?: Reduction;
}

export class Nest implements Stage {
  readonly successors = new Set<Stage>();
  readonly size: number;
  /** Counts the passes. */
  readonly place: Index;
  readonly writes: Write[] = [];
  /** The nodes that it may come to compute. */
  readonly work = new Set<Node>();
  private readonly counter: Variable;
  /** Users before their operands. One with no operands listed is loaded. */
  private readonly entries: { node: Node; use: Use; operands?: readonly Use[] }[] = [];

  constructor(
    readonly shape: Shape,
    readonly id: number,
  ) {
    this.size = sizeOf(shape);
    this.counter = variable(this.size);
    this.place = indexOf(this.counter);
  }

  get length(): number {
    return this.entries.length;
  }

  compute(node: Node, use: Use, operands: readonly Use[]): void {
    this.entries.push({ node, use, operands });
  }

  load(node: Node, use: Use): void {
    this.entries.push({ node, use });
  }

  /** The kernel, and the node that each of its buffers holds. */
  toKernel(): { kernel: Kernel; nodes: Node[] } {
    const loops = leavesOf(this.counter);
    const buffers = new Map<Node, number>();
    const bufferOf = (node: Node): number =>
      buffers.get(node) ?? buffers.set(node, buffers.size).size - 1;
    const placeOf = (index: Index): Place => {
      const strides = loops.map(() => 0);
      const lookups: Place['lookups'][number][] = [];
      for (const [counter, stride] of leafTerms(index)) {
        const { lookup } = counter;
        if (lookup)
          lookups.push({ buffer: bufferOf(lookup.indices), at: placeOf(lookup.at), stride });
        else strides[loops.indexOf(counter)] = stride;
      }
      return { offset: index.offset, strides, lookups };
    };

    const scalars = new Scalars();
    const values = new Map<Use, Scalar>();
    const scalarOf = (use: Use): Scalar =>
      use.same ? scalarOf(use.same) : (values.get(use) as Scalar);
    for (const { node, use, operands } of this.entries.reverse()) {
      const value = operands
        ? evaluate(scalars, node, use.index as Index[], operands.map(scalarOf), placeOf)
        : scalars.leaf({ kind: 'load', buffer: bufferOf(node), at: placeOf(use.place) });
      values.set(use, value);
    }
    const outputs = this.writes.map(({ target, at, value, reduction }) => {
      return { buffer: bufferOf(target), at: placeOf(at), value: scalarOf(value), reduction };
    });
    const nodes = [...buffers.keys()];
    const described = nodes.map((node) => {
      return { size: node.size, storage: node.kind === 'input' ? node.storage : undefined };
    });
    const shape = loops.map(({ extent }) => extent);
    return { kernel: { ...mergeLoops(shape, outputs), buffers: described }, nodes };
  }
}

function leavesOf(counter: Variable): Variable[] {
  return counter.parts ? counter.parts.flatMap(leavesOf) : [counter];
}

function evaluate(
  scalars: Scalars,
  node: Node,
  index: readonly Index[],
  args: readonly Scalar[],
  placeOf: (index: Index) => Place,
): Scalar {
  const ifWithin = (
    axis: number,
    start: number,
    length: number,
    then: Scalar,
    otherwise: Scalar,
  ): Scalar => {
    const within = scalars.leaf({
      kind: 'within',
      at: placeOf(affine(index[axis], 1, -start)),
      length,
    });
    return scalars.apply('select', [within, then, otherwise]);
  };
  switch (node.kind) {
    case 'constant':
      return scalars.constant(node.value);
    case 'iota':
      return scalars.leaf({ kind: 'index', at: placeOf(index[0]) });
    case 'map':
      return scalars.apply(node.op, args);
    case 'pad':
      return node.inputs[0].shape.reduce((value, length, axis) => {
        if (length === node.shape[axis]) return value;
        return ifWithin(axis, node.before[axis], length, value, scalars.constant(node.value));
      }, args[0]);
    case 'concat': {
      const lengths = node.inputs.map(({ shape }) => shape[node.axis]);
      let start = 0;
      return args.reduce((value, piece, at) => {
        start += lengths[at - 1];
        return ifWithin(node.axis, start, lengths[at], piece, value);
      });
    }
    default:
      return args[0];
  }
}

/** Joins neighbouring loops that every place runs through as one. */
function mergeLoops(lengths: Shape, outputs: readonly Output[]): Pick<Kernel, 'shape' | 'outputs'> {
  const places = new Set(outputs.map(({ at }) => at));
  for (const scalar of scalarsOf(outputs.map(({ value }) => value)))
    if ('at' in scalar) places.add(scalar.at);
  for (const { lookups } of places) for (const { at } of lookups) places.add(at);
  const joinsNext = lengths.map((_, axis) =>
    [...places].every(({ strides }) => strides[axis] === strides[axis + 1] * lengths[axis + 1]),
  );
  if (!joinsNext.includes(true)) return { shape: lengths, outputs };

  const shape: number[] = [];
  for (const [axis, length] of lengths.entries()) {
    shape.push(joinsNext[axis - 1] ? (shape.pop() as number) * length : length);
  }
  const merged = ({ offset, strides, lookups }: Place): Place => ({
    offset,
    strides: strides.filter((_, axis) => !joinsNext[axis]),
    lookups: lookups.map((lookup) => ({ ...lookup, at: merged(lookup.at) })),
  });
  const scalars = new Scalars();
  const copies = scalars.rewrite(outputs, (leaf) =>
    scalars.leaf('at' in leaf ? { ...leaf, at: merged(leaf.at) } : leaf),
  );
  return { shape, outputs: copies.map((output) => ({ ...output, at: merged(output.at) })) };
}
