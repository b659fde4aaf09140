// A tfjs objective and its gradient as one compiled program, in float32 or float64.
import type * as tf from '@tensorflow/tfjs';
import type { Compiler, Trace } from '../autodiff/compiler.js';
import type { Source } from '../autodiff/recording.js';
import {
  changeSlot,
  LINE_SLOTS,
  type LineGraphs,
  lineGraphs,
  productSlot,
} from '../compiler/line.js';
import { dependencies, type Node } from '../compiler/node.js';
import type { Batch } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import type { Entries } from '../device/executor.js';
import type { Cache, CheapLine, Evaluation, Objective } from '../solver/objective.js';
import { type FlatFunction, valueOfCall } from './flat-function.js';

/** Products updated step by step drift from their true values, so they are recomputed this often. */
const STEPS_BETWEEN_REFRESHES = 50;

/** A recorded call. Its outputs are the value and the gradient, and x is in slot 0. */
export interface Call extends Trace {
  readonly ignoresX: boolean;
}

export function recordCall(
  compiler: Compiler<Entries>,
  f: FlatFunction,
  x: Source,
  size: number,
): Call {
  let ignoresX = false;
  const trace = compiler.record((recording) => {
    const result = f(recording.variable(x, size));
    ignoresX = result.ignoresX;
    return [result.value, result.gradient];
  });
  return { ...trace, ignoresX };
}

export interface CompiledOptions<V> {
  /** The call at the start, which has been recorded already. */
  readonly first: Call;
  /** Whether that call stands for all. */
  readonly isRecordedOnce: boolean;
  readonly precondition?: Objective<V>['precondition'];
  readonly separable?: Objective<V>['separable'];
  scalar(value: number): V;
}

/** The products with constant matrices at a point, and the graphs and matrices that they belong to. */
interface Products<V> {
  readonly graphs: LineGraphs;
  readonly constants: readonly unknown[];
  readonly values: readonly V[];
}

export class CompiledObjective<V extends Entries> implements Objective<V> {
  readonly hasSuppliedGradient = false;
  readonly precondition?: Objective<V>['precondition'];
  readonly separable?: Objective<V>['separable'];
  readonly isRepeatable: boolean;
  /** Whether some call computed part of its result outside the compiled program. */
  wasInterrupted = false;
  usesCachedProducts = false;
  private pending?: Call;
  private readonly size: number;
  /** By the gradient, which stands for the whole graph together with the value. */
  private readonly lines = new WeakMap<
    Node,
    { value: Node; graphs?: LineGraphs; slots: number[] }
  >();

  constructor(
    private readonly compiler: Compiler<V>,
    private readonly f: FlatFunction,
    private readonly options: CompiledOptions<V>,
  ) {
    this.pending = options.first;
    this.size = options.first.outputs[1].size;
    this.precondition = options.precondition;
    this.separable = options.separable;
    this.isRepeatable = options.isRecordedOnce;
  }

  evaluate(x: V, batch: Batch<V>): Evaluation<V> {
    return this.withCall(x, (call) => this.evaluateInFull(call, x, batch));
  }

  private withCall<T>(x: Source, use: (call: Call) => T): T {
    const { first, isRecordedOnce } = this.options;
    const call =
      this.pending ?? (isRecordedOnce ? first : recordCall(this.compiler, this.f, x, this.size));
    this.wasInterrupted ||= call.recording.isInterrupted;
    try {
      return use(call);
    } finally {
      this.pending = undefined;
      if (!isRecordedOnce) call.recording.dispose();
    }
  }

  /** Runs nodes of a call, with these entries in some slots. The results belong to the scope. */
  private run(
    call: Call,
    nodes: readonly Node[],
    given: ReadonlyMap<number, V>,
    scope: Scope<V>,
  ): V[] {
    const inputAt = (slot: number): Entries => given.get(slot) ?? call.recording.inputAt(slot);
    return this.compiler.run(call, nodes, inputAt).map((result) => scope.adopt(result));
  }

  /** The line graphs of a call, if it has any, and the identities of the matrices in them. */
  private lineOf({
    outputs: [value, gradient],
    recording,
  }: Call): Omit<Products<V>, 'values'> | undefined {
    if (recording.isInterrupted) return undefined;
    let line = this.lines.get(gradient);
    if (line?.value !== value) {
      const { graph } = this.compiler;
      const graphs = lineGraphs(
        graph,
        graph.input(0, [this.size], undefined, true),
        value,
        gradient,
      );
      const slots = dependencies(graphs?.products ?? []).flatMap((node) =>
        node.kind === 'input' && !node.varies ? node.slot : [],
      );
      line = { value, graphs, slots };
      this.lines.set(gradient, line);
    }
    const { graphs, slots } = line;
    return (
      graphs && {
        graphs,
        constants: slots.map((slot) => (recording.inputAt(slot) as tf.Tensor).dataId),
      }
    );
  }

  private evaluateInFull(call: Call, x: V, batch: Batch<V>): Evaluation<V> {
    const line = this.lineOf(call);
    const nodes = [...call.outputs, ...(line?.graphs.products ?? [])];
    const [value, gradient, ...values] = this.run(call, nodes, new Map([[0, x]]), batch.scope);
    return {
      value: valueOfCall(value, batch, call === this.pending && call.ignoresX),
      gradient,
      cache: line && this.cache(x, { ...line, values }, 0, batch.scope),
    };
  }

  private cache(x: V, products: Products<V>, age: number, scope: Scope<V>): Cache<V> {
    return {
      age,
      restrict: (direction) => this.line(x, products, age, direction, scope),
      dispose: () => scope.free(...products.values),
    };
  }

  /** The objective is still called for every trial, and evaluated in full if it has changed. */
  private line(
    start: V,
    products: Products<V>,
    age: number,
    direction: V,
    scope: Scope<V>,
  ): CheapLine<V> {
    const { graphs, constants, values } = products;
    const given = new Map([
      [LINE_SLOTS.start, start],
      [LINE_SLOTS.direction, direction],
    ]);
    let changes: V[] | undefined;
    const isUnchanged = (call: Call): boolean => {
      const line = this.lineOf(call);
      return (
        line?.graphs === graphs &&
        line.constants.every((constant, at) => constant === constants[at])
      );
    };
    const runAt = (step: number, call: Call, nodes: readonly Node[], batch: Batch<V>): V[] => {
      this.usesCachedProducts = true;
      changes ??= this.run(call, graphs.changes, given, scope);
      for (const [index, change] of changes.entries())
        given.set(changeSlot(index), change).set(productSlot(index), values[index]);
      given.set(LINE_SLOTS.step, batch.temporary(this.options.scalar(step)));
      return this.run(call, nodes, given, scope);
    };
    return {
      probe: (step, batch) => {
        const point = (): V =>
          scope.space.combine([
            [1, start],
            [step, direction],
          ]);
        return this.withCall(point, (call) => {
          if (isUnchanged(call)) {
            const [value, slope] = runAt(step, call, graphs.probe, batch).map((result) =>
              batch.total(batch.temporary(result)),
            );
            return { value, slope };
          }
          const [value, gradient] = this.run(call, call.outputs, new Map(), scope).map((result) =>
            batch.temporary(result),
          );
          return { value: batch.total(value), slope: batch.dot(gradient, direction) };
        });
      },
      evaluate: (step, x, batch) =>
        this.withCall(x, (call) => {
          if (age >= STEPS_BETWEEN_REFRESHES || !isUnchanged(call))
            return this.evaluateInFull(call, x, batch);
          given.set(0, x);
          const [value, gradient, ...moved] = runAt(step, call, graphs.evaluation, batch);
          given.delete(0);
          const cache = this.cache(x, { ...products, values: moved }, age + 1, scope);
          return { value: valueOfCall(value, batch, false), gradient, cache };
        }),
      dispose: () => scope.free(...(changes ?? [])),
    };
  }
}
