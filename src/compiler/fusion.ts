// Decides which nodes are stored, and which loop nest computes each. It goes from the outputs to the
// inputs, so that a node is met when all its uses are known:
//   - a node is computed inside each nest that uses it, unless storing it costs less;
//   - a stored node joins the nest with which it shares most work, unless that nest has to wait for it.
// So a value and its gradient come from one pass.
import { ELEMENTWISE } from './elementwise.js';
import {
  affine,
  flatten,
  type Index,
  indexOf,
  keyOf,
  reshapeIndex,
  unflatten,
  variable,
  ZERO,
} from './indexing.js';
import { Nest, type Stage, type Use } from './nest.js';
import {
  dependencies,
  isSameShape,
  type Node,
  type NodeOf,
  type Shape,
  sizeOf,
  unreshaped,
} from './node.js';

/** In additions: reading and writing an entry beyond the nearest caches, and starting a kernel. */
const COST = { load: 4, store: 6, launch: 2000 };
/** A nest stops growing here, since an engine's time to optimise a function outgrows its length. */
const MAX_NEST_NODES = 1000;
/** With more, its copies cost more to compile than they save. */
const MAX_USES = 16;
/** Pieces of a concat that are chosen between by their index. With more, each is written in place. */
const MAX_INLINE_PIECES = 4;
/** Nests that share nothing are joined only up to this size, where launches outweigh the work. */
const SMALL_NEST = 4096;
/** These bound the search for a nest to join: the latest nests of its size, and the nearest nodes. */
const SEARCH = { nests: 16, nodes: 200 };

const isCall = ({ kind }: Node): boolean => kind === 'matmul' || kind === 'routine';

/** The stages that compute the outputs from the inputs and the `given` nodes, in no order. */
export function fuse(outputs: readonly Node[], given: ReadonlySet<Node>): Stage[] {
  return new Fusion(outputs, given).stages;
}

class Fusion {
  readonly stages: Stage[] = [];
  private readonly stored = new Set<Node>();
  /** Of computing one entry from stored nodes. */
  private readonly costs = new Map<Node, number>();
  private readonly uses = new Map<Node, Use[]>();
  private readonly callers = new Map<Node, Stage[]>();
  private readonly nestsBySize = new Map<number, Nest[]>();

  constructor(
    outputs: readonly Node[],
    private readonly given: ReadonlySet<Node>,
  ) {
    const nodes = dependencies(outputs, (node) => given.has(node));
    for (const output of outputs) this.stored.add(unreshaped(output));
    for (const node of nodes) {
      const hasManyPieces = node.kind === 'concat' && node.inputs.length > MAX_INLINE_PIECES;
      const isSum = node.kind === 'reduce' || node.kind === 'scatter';
      if (this.isGiven(node) || isCall(node) || isSum || hasManyPieces) this.stored.add(node);
      if (isCall(node) && !given.has(node))
        for (const x of node.inputs) this.stored.add(unreshaped(x));
    }
    for (const node of nodes) this.costs.set(node, this.costOf(node));
    for (const node of nodes.reverse()) this.place(node);
  }

  private isGiven(node: Node): boolean {
    return node.kind === 'input' || this.given.has(node);
  }

  private costOf(node: Node): number {
    if (this.stored.has(node)) return node.size > SMALL_NEST ? COST.load : 1;
    let cost = node.kind === 'map' ? ELEMENTWISE[node.op].cost : 0;
    for (const input of new Set(node.inputs)) cost += this.costs.get(input) as number;
    // Shared operands are counted once for each path, which would soon overflow.
    return Math.min(cost, COST.launch);
  }

  private place(node: Node): void {
    const uses = this.distinctUses(node);
    if (!this.stored.has(node) && !this.isWorthStoring(node, uses)) {
      for (const use of uses) this.inline(node, use);
      return;
    }
    this.stored.add(node);
    const readers = [...uses.map(({ nest }) => nest), ...(this.callers.get(node) ?? [])];
    let loads = uses;
    if (this.isGiven(node)) {
      // Nothing computes it.
    } else if (isCall(node)) this.call(node, readers);
    else if (node.kind === 'concat') this.writePieces(node, readers);
    else if (node.kind === 'reduce' || node.kind === 'scatter') this.accumulate(node, readers);
    else loads = this.write(node, uses);
    for (const use of loads) use.nest.load(node, use);
  }

  /** Uses of one entry in one nest become one. */
  private distinctUses(node: Node): Use[] {
    const uses = this.uses.get(node) ?? [];
    if (uses.length < 2) return uses;
    const distinct = new Map<string, Use>();
    for (const use of uses) {
      const key = `${use.nest.id} ${use.index ? use.index.map(keyOf) : keyOf(use.place)}`;
      use.same = distinct.get(key);
      if (!use.same) distinct.set(key, use);
    }
    return [...distinct.values()];
  }

  private isWorthStoring(node: Node, uses: readonly Use[]): boolean {
    if (node.kind !== 'map') return false;
    const cost = this.costs.get(node) as number;
    if (uses.length > MAX_USES || uses.some(({ nest }) => nest.length > MAX_NEST_NODES))
      return true;
    // What depends on no loop is computed before them all.
    const count = uses.reduce((sum, use) => sum + (use.place.terms.length > 0 ? use.count : 1), 0);
    const repeated = (count - node.size) * cost;
    const [load, store] = node.size > SMALL_NEST ? [COST.load, COST.store] : [1, 1];
    const copied = (uses.length - 1) * cost * MAX_USES;
    return repeated + copied > node.size * store + count * load + COST.launch;
  }

  private call(node: Node, readers: readonly Stage[]): void {
    const stage: Stage = { call: node, successors: new Set(readers) };
    this.stages.push(stage);
    for (const operand of node.inputs.map(unreshaped)) append(this.callers, operand, stage);
  }

  /** Stores a node entry by entry, and returns the uses that have to load it. */
  private write(node: Node, uses: readonly Use[]): Use[] {
    const isAligned = ({ nest, place }: Use): boolean =>
      nest.size === node.size && keyOf(place) === keyOf(nest.place);
    const others = [
      ...uses.filter((use) => !isAligned(use)).map(({ nest }) => nest),
      ...(this.callers.get(node) ?? []),
    ];
    const aligned = uses.filter(isAligned).map(({ nest }) => nest);
    const { nest, index } = this.join(node.shape, node, others, aligned);
    const own: Use = { nest, index, place: nest.place, count: node.size };
    this.inline(node, own);
    nest.writes.push({ target: node, at: nest.place, value: own });
    for (const use of uses) if (use.nest === nest) use.same = own;
    return uses.filter((use) => use.nest !== nest);
  }

  private writePieces(node: NodeOf<'concat'>, readers: readonly Stage[]): void {
    let start = 0;
    for (const piece of node.inputs) {
      const { nest, index } = this.join(piece.shape, piece, readers);
      const shifted = index.map((at, axis) => (axis === node.axis ? affine(at, 1, start) : at));
      const value = this.use(piece, nest, index, piece.size);
      nest.writes.push({ target: node, at: flatten(shifted, node.shape), value });
      start += piece.shape[node.axis];
    }
  }

  private accumulate(node: NodeOf<'reduce' | 'scatter'>, readers: readonly Stage[]): void {
    const [terms] = node.inputs;
    const { nest, index } = this.join(terms.shape, terms, readers);
    const isReduce = node.kind === 'reduce';
    const at = isReduce ? index : lookUp(node, index, node.shape[node.axis]);
    nest.writes.push({
      target: node,
      at: flatten(at, node.shape),
      value: this.use(terms, nest, index, terms.size),
      reduction: isReduce ? node.op : 'add',
    });
  }

  /**
   * A nest over `shape` in which to compute `value`, before the `readers`. The `aligned` nests read
   * each entry where they would compute it, so one of them may be chosen; the others become readers.
   */
  private join(
    shape: Shape,
    value: Node,
    readers: readonly Stage[],
    aligned: readonly Nest[] = [],
  ): { nest: Nest; index: Index[] } {
    const size = sizeOf(shape);
    const work = this.workBehind(value);
    const sameSize = this.nestsBySize.get(size) ?? [];
    const later = new Set([...readers, ...aligned.flatMap((nest) => [...nest.successors])]);
    if (sameSize.length > 0)
      for (const stage of later) for (const next of stage.successors) later.add(next);
    const candidates = [...new Set([...aligned, ...sameSize.slice(-SEARCH.nests)])]
      .filter((nest) => !later.has(nest) && nest.length + work.length <= MAX_NEST_NODES)
      .map((nest) => ({ nest, shared: sharedCost(nest, work) }))
      .filter(
        ({ nest, shared }) => shared > 0 || (size <= SMALL_NEST && isSameShape(nest.shape, shape)),
      )
      .sort((a, b) => b.shared - a.shared);
    let nest = candidates.find(({ nest }) => unflatten(nest.place, shape))?.nest;
    if (!nest) {
      nest = new Nest(shape, this.stages.length);
      this.stages.push(nest);
      append(this.nestsBySize, size, nest);
    }
    for (const reader of [...readers, ...aligned]) if (reader !== nest) nest.successors.add(reader);
    for (const node of work) nest.work.add(node);
    return { nest, index: unflatten(nest.place, shape) as Index[] };
  }

  /** The nodes that a nest may compute or load for a value, apart from those that are broadcast. */
  private workBehind(value: Node): Node[] {
    const found = new Set([value]);
    for (const node of found) {
      if (found.size > SEARCH.nodes) break;
      const isLoaded = this.stored.has(node) && (node !== value || node.kind !== 'map');
      if (isLoaded) continue;
      for (const input of node.inputs) if (2 * input.size >= value.size) found.add(input);
    }
    return [...found];
  }

  private use(node: Node, nest: Nest, index: readonly Index[], count: number): Use {
    const own = index.map((at, axis) => (node.shape[axis] === 1 ? ZERO : at));
    return append(this.uses, node, { nest, index: own, place: flatten(own, node.shape), count });
  }

  /** Computes a node where it is used, from uses of its operands. */
  private inline(node: Node, use: Use): void {
    const { nest, count } = use;
    const index = use.index as Index[];
    const [x] = node.inputs;
    const at = (operand: Node, place: readonly Index[], share = 1): Use =>
      this.use(operand, nest, place, count * share);
    const operands = (): Use[] => {
      switch (node.kind) {
        case 'reshape': {
          const reshaped = !this.stored.has(x) && reshapeIndex(index, node.shape, x.shape);
          if (reshaped) return [at(x, reshaped)];
          this.stored.add(x);
          return [append(this.uses, x, { nest, place: use.place, count })];
        }
        case 'permute':
          return [
            at(
              x,
              index.map((_, axis) => index[node.axes.indexOf(axis)]),
            ),
          ];
        case 'slice':
          return [
            at(
              x,
              index.map((i, axis) => affine(i, node.step[axis], node.start[axis])),
            ),
          ];
        case 'pad':
          return [
            at(
              x,
              index.map((i, axis) => affine(i, 1, -node.before[axis])),
              x.size / node.size,
            ),
          ];
        case 'concat': {
          let start = 0;
          return node.inputs.map((piece) => {
            const shifted = index.map((i, axis) => (axis === node.axis ? affine(i, 1, -start) : i));
            start += piece.shape[node.axis];
            return at(piece, shifted, piece.size / node.size);
          });
        }
        case 'gather':
          return [at(x, lookUp(node as NodeOf<'gather'>, index, x.shape[node.axis]))];
        default:
          return node.inputs.map((input) =>
            at(input, index.slice(index.length - input.shape.length)),
          );
      }
    };
    nest.compute(node, use, operands());
  }
}

/** An index whose entry on the node's axis is read from the node's array of indices. */
function lookUp(
  node: NodeOf<'gather' | 'scatter'>,
  index: readonly Index[],
  length: number,
): Index[] {
  const lookup = indexOf(variable(length, { indices: node.inputs[1], at: index[node.axis] }));
  return index.map((at, axis) => (axis === node.axis ? lookup : at));
}

function sharedCost(nest: Nest, work: readonly Node[]): number {
  let cost = 0;
  for (const node of work) {
    if (nest.work.has(node)) cost += node.kind === 'map' ? ELEMENTWISE[node.op].cost : 1;
  }
  return cost;
}

function append<K, T>(lists: Map<K, T[]>, key: K, item: T): T {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
  return item;
}
