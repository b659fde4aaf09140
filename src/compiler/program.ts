// Turns a graph into steps for a device, and runs them.
import { ELEMENTWISE } from './elementwise.js';
import { expand } from './expand.js';
import { fuse } from './fusion.js';
import type { Graph } from './graph.js';
import type { Kernel } from './kernel.js';
import { Nest, type Stage } from './nest.js';
import { dependencies, type Node, type NodeOf, unreshaped } from './node.js';

/** What a program needs of a device, whose flat arrays are V. The caller owns each array returned. */
export interface Target<V> {
  /** Another handle on the same entries. */
  share(array: V): V;
  free(array: V): void;
  /** Computes one node from its operands. With `fused`, only products and routines come here. */
  operation(node: Node): (operands: V[]) => V;
  readonly fused?: {
    /** Room for entries in the program's precision. */
    allocate(size: number): V;
    /** Compiles a kernel to a function of its buffers. */
    compile(kernel: Kernel): (buffers: V[]) => void;
    /** Whether `operation` does this product better than a kernel would. */
    callsProduct(node: NodeOf<'matmul'>): boolean;
  };
}

/** The array of each input, which stays the caller's. */
export type Inputs<V> = (input: NodeOf<'input'>) => V;

interface Step<V> {
  /** All that it reads or writes. */
  readonly nodes: readonly Node[];
  run(arrays: Map<Node, V>): void;
}

/** Steps in order, each array freed after the last that needs it. */
class Sequence<V> {
  /** The inputs and given nodes that it reads. */
  readonly leaves: Node[];
  readonly steps: Step<V>[];
  private readonly expiring: Node[][];
  private readonly outputs: Node[];

  constructor(
    private readonly target: Target<V>,
    outputs: readonly Node[],
    given: ReadonlySet<Node>,
  ) {
    const isLeaf = (node: Node): boolean => node.kind === 'input' || given.has(node);
    const nodes = dependencies(outputs, isLeaf);
    this.outputs = outputs.map(unreshaped);
    this.leaves = nodes.filter(isLeaf);
    this.steps = target.fused
      ? inOrder(fuse(outputs, given)).map((stage) => this.stepOf(stage))
      : nodes
          .filter((node) => !isLeaf(node) && node.kind !== 'reshape')
          .map((node) => this.callOf(node));
    const seen = new Set([...this.outputs, ...this.leaves]);
    this.expiring = [...this.steps]
      .reverse()
      .map(({ nodes }) => nodes.filter((node) => !seen.has(node) && seen.add(node)))
      .reverse();
  }

  run(leafArray: (leaf: Node) => V): V[] {
    const { target, steps, leaves } = this;
    const arrays = new Map<Node, V>();
    try {
      for (const leaf of leaves) arrays.set(leaf, leafArray(leaf));
      for (let at = 0; at < steps.length; at++) {
        steps[at].run(arrays);
        for (const node of this.expiring[at]) {
          target.free(arrays.get(node) as V);
          arrays.delete(node);
        }
      }
      return this.outputs.map((node) => target.share(arrays.get(node) as V));
    } finally {
      for (const leaf of leaves) arrays.delete(leaf);
      for (const array of arrays.values()) target.free(array);
    }
  }

  private stepOf(stage: Stage): Step<V> {
    const { fused } = this.target;
    if (!(stage instanceof Nest && fused)) return this.callOf(stage.call as Node);
    const { kernel, nodes } = stage.toKernel();
    const launch = fused.compile(kernel);
    const arrayOf = (arrays: Map<Node, V>, node: Node): V =>
      arrays.get(node) ?? (arrays.set(node, fused.allocate(node.size)).get(node) as V);
    return { nodes, run: (arrays) => launch(nodes.map((node) => arrayOf(arrays, node))) };
  }

  private callOf(node: Node): Step<V> {
    const operation = this.target.operation(node);
    const operands = node.inputs.map(unreshaped);
    return {
      nodes: [...operands, node],
      run: (arrays) => arrays.set(node, operation(operands.map((x) => arrays.get(x) as V))),
    };
  }
}

/** Writers before readers, and otherwise in the order of the graph, which keeps few arrays alive. */
function inOrder(stages: readonly Stage[]): Stage[] {
  const waits = new Map(stages.map((stage) => [stage, 0]));
  for (const { successors } of stages) {
    for (const next of successors) waits.set(next, (waits.get(next) as number) + 1);
  }
  // Fusion lists stages from the last to the first.
  const ranks = new Map(stages.map((stage, rank) => [stage, rank]));
  const ready = stages.filter((stage) => waits.get(stage) === 0);
  const order: Stage[] = [];
  for (let stage = ready.pop(); stage; stage = ready.pop()) {
    order.push(stage);
    for (const next of stage.successors) {
      waits.set(next, (waits.get(next) as number) - 1);
      if (waits.get(next) === 0) ready.push(next);
    }
    ready.sort((a, b) => (ranks.get(a) as number) - (ranks.get(b) as number));
  }
  return order;
}

/** Arithmetic on constants that costs no more than this is redone, which saves its memory. */
const CHEAP = 2;

/** The nodes that do not vary, are read by those that do, and are worth keeping between runs. */
function invariantsOf(outputs: readonly Node[]): Set<Node> {
  const nodes = dependencies(outputs);
  const costs = new Map<Node, number>();
  for (const node of nodes) {
    let cost = node.kind === 'map' ? ELEMENTWISE[node.op].cost : 0;
    if (['reduce', 'gather', 'scatter', 'matmul', 'routine', 'concat'].includes(node.kind))
      cost = Infinity;
    for (const input of node.inputs) cost += costs.get(input) as number;
    costs.set(node, cost);
  }
  const invariants = new Set<Node>();
  const consider = (node: Node, mustBeStored: boolean): void => {
    const core = unreshaped(node);
    if (core.varies || core.inputs.length === 0) return;
    if (core.kind === 'broadcast' && !mustBeStored) consider(core.inputs[0], false);
    else if (mustBeStored || (costs.get(core) as number) > CHEAP) invariants.add(core);
  };
  for (const { varies, inputs, kind } of nodes) {
    if (varies)
      for (const input of inputs) consider(input, kind === 'matmul' || kind === 'routine');
  }
  return invariants;
}

/** Computes some nodes, again and again. What does not vary is computed once. */
export class Program<V> {
  private readonly invariants: Node[];
  private readonly setUp: Sequence<V>;
  private readonly main: Sequence<V>;
  private kept?: { readonly identities: readonly unknown[]; readonly arrays: Map<Node, V> };

  constructor(
    private readonly target: Target<V>,
    graph: Graph,
    outputs: readonly Node[],
  ) {
    const expanded = target.fused ? expand(graph, outputs, target.fused.callsProduct) : outputs;
    const invariants = invariantsOf(expanded);
    this.invariants = [...invariants];
    this.setUp = new Sequence(target, this.invariants, new Set());
    this.main = new Sequence(target, expanded, invariants);
  }

  /** The kernels and routines of one run. */
  get length(): number {
    return this.main.steps.length;
  }

  /** The outputs, flat. `identityOf` gives one object for as long as an input keeps its entries. */
  run(inputs: Inputs<V>, identityOf: (input: NodeOf<'input'>) => unknown): V[] {
    const inputArray = (leaf: Node): V => inputs(leaf as NodeOf<'input'>);
    const identities = this.setUp.leaves.map((leaf) => identityOf(leaf as NodeOf<'input'>));
    if (!this.kept?.identities.every((identity, at) => identity === identities[at])) {
      this.dispose();
      const arrays = this.setUp.run(inputArray);
      this.kept = {
        identities,
        arrays: new Map(this.invariants.map((node, at) => [node, arrays[at]])),
      };
    }
    const { arrays } = this.kept;
    return this.main.run((leaf) => arrays.get(leaf) ?? inputArray(leaf));
  }

  /** Frees the arrays kept between runs. */
  dispose(): void {
    for (const array of this.kept?.arrays.values() ?? []) this.target.free(array);
    this.kept = undefined;
  }
}
