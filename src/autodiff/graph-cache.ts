// What the recordings of one objective share, so that a call like an earlier one costs little.
import type * as tf from '@tensorflow/tfjs';
import { Graph } from '../compiler/graph.js';
import type { Node, Shape } from '../compiler/node.js';
import type { LazyValue } from './lazy-tensor.js';

type Lowered = LazyValue | LazyValue[] | undefined;
type Gradients = readonly (LazyValue | undefined)[];

/** An objective that branches has a few backward passes, such as one for each size of a last batch. */
const KEPT_GRADIENTS = 4;

export class GraphCache {
  readonly graph = new Graph();
  private readonly calls = new Map<string, Lowered>();
  private readonly scalars = new Map<number, Node>();
  private readonly gradients: { signature: readonly number[]; values: Gradients }[] = [];

  /** `numbers` has the value of each number that a call makes, in turn, or null once it has changed. */
  constructor(readonly numbers: (number | null)[] = []) {}

  isSteady(turn: number, value: number): boolean {
    const { numbers } = this;
    if (turn === numbers.length) numbers.push(value);
    else if (!Object.is(numbers[turn], value)) numbers[turn] = null;
    return numbers[turn] !== null;
  }

  constant(value: number, shape: Shape): Node {
    if (shape.length > 0) return this.graph.constant(value, shape);
    return (
      this.scalars.get(value) ??
      (this.scalars.set(value, this.graph.constant(value)).get(value) as Node)
    );
  }

  /** The results of a kernel call, lowered only the first time. None if it cannot be. */
  call(
    key: string,
    dtype: tf.DataType,
    lower: (graph: Graph) => Node | Node[] | undefined,
  ): Lowered {
    const known = this.calls.get(key);
    if (known || this.calls.has(key)) return known;
    const call = this.calls.size;
    let values: Lowered;
    try {
      const nodes = lower(this.graph);
      values = Array.isArray(nodes)
        ? nodes.map((node) => ({ node, dtype, call }))
        : nodes && { node: nodes, dtype, call };
    } catch {
      // tfjs will say what is wrong with the operands.
    }
    this.calls.set(key, values);
    return values;
  }

  gradientsFor(signature: readonly number[]): Gradients | undefined {
    const matches = (other: readonly number[]): boolean =>
      other.length === signature.length && other.every((entry, at) => entry === signature[at]);
    return this.gradients.find((known) => matches(known.signature))?.values;
  }

  keepGradients(signature: readonly number[], values: Gradients): void {
    this.gradients.unshift({ signature, values });
    this.gradients.splice(KEPT_GRADIENTS);
  }
}
