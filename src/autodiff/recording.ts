// One call of an objective, with its ops recorded as a graph instead of being run. The objective may
// still do all that it could before: a read computes what it needs, an op that cannot be recorded
// runs on tfjs, and a tensor that is kept gets its entries when the graph is run.
import * as tf from '@tensorflow/tfjs';
import { type Node, type Storage, unreshaped } from '../compiler/node.js';
import { copyTo } from '../device/copy.js';
import { holderOf } from '../device/engine.js';
import type { Entries } from '../device/executor.js';
import { isCallersKernel } from '../device/registry.js';
import type { SlowWatch } from '../device/slow-backend.js';
import { untaped } from '../device/untaped.js';
import {
  type Attributes,
  type EngineMethods,
  engine,
  type Operands,
  retainData,
  withHooks,
} from './engine-hooks.js';
import type { GraphCache } from './graph-cache.js';
import { isLazy, LazyTensor, type LazyValue, type Materializer } from './lazy-tensor.js';
import { RECORDABLE } from './lowering/index.js';
import { INDEXED } from './lowering/movement.js';
import { attributesKey } from './lowering/routines.js';

/** An input's entries, or a function that makes them if they turn out to be needed. */
export type Source = Entries | (() => Entries);

/** Runs the nodes on the inputs in these slots. */
export type Run<A> = (nodes: readonly Node[], inputAt: (slot: number) => Entries) => A[];

let active: Recording | undefined;

export const activeRecording = (): Recording | undefined => active;

const indexRanges = new WeakMap<object, { least: number; most: number }>();

function rangeOf(indices: tf.Tensor): { least: number; most: number } {
  let range = indexRanges.get(indices.dataId);
  if (!range) {
    const values = indices.dataSync();
    range = { least: Infinity, most: -Infinity };
    for (let at = 0; at < values.length; at++) {
      if (values[at] < range.least) range.least = values[at];
      if (values[at] > range.most) range.most = values[at];
    }
    indexRanges.set(indices.dataId, range);
  }
  return range;
}

/** Whether a node is an int32 input, which a read does not round. */
function isIndices(node: Node): boolean {
  const source = unreshaped(node);
  return source.kind === 'input' && source.storage === 'int32';
}

export class Recording implements Materializer {
  /** By slot. It owns a handle on each tensor. */
  readonly sources: Source[] = [];
  /** For each op that depends on what varies and had to run on tfjs, the reason. */
  readonly uncompiled = new Map<string, string>();
  /** Whether something that varies was computed before the end, and so in float32. */
  isInterrupted = false;
  private readonly inputs = new Map<object, Node>();
  private readonly made: LazyTensor[] = [];
  private readonly callersKernels = new Map<string, boolean>();
  private readonly firstId = engine().nextTensorId();
  private numbers = 0;
  private isSuspended = false;
  private isDisposed = false;

  constructor(
    private readonly cache: GraphCache,
    /** For what is needed before the end. */
    private readonly run: Run<Entries>,
    private readonly options: {
      /** Whether values can be read at no cost, and indices have to be checked before use. */
      readonly isOnHost: boolean;
      /** Whether tensors from outside are expected to be the same at the next call. */
      readonly hasConstants: boolean;
      /** Whether a tensor that has been computed is better computed again than rounded. */
      readonly recomputes: boolean;
      /** Times the ops that run on tfjs. */
      readonly watch: SlowWatch;
    },
  ) {}

  /** Runs synchronous work in a tidy, and returns the nodes of its results. */
  record(work: () => tf.Tensor[]): Node[] {
    const outer = active;
    active = this;
    let nodes: Node[] = [];
    try {
      withHooks(
        (next) => this.hooks(next),
        () =>
          tf.tidy(() => {
            nodes = work().map((tensor) => this.nodeOf(tensor));
          }),
      );
      return nodes;
    } finally {
      active = outer;
    }
  }

  /** A flat tensor whose entries are new at every call. */
  variable(source: Source, size: number): tf.Tensor {
    const node = this.cache.graph.input(this.sources.length, [size], undefined, true);
    const isTensor = typeof source !== 'function' && !(source instanceof Float64Array);
    if (isTensor) this.inputs.set(source.dataId, node);
    this.sources.push(isTensor ? retainData(source) : source);
    return this.tensorOf({ node, dtype: 'float32', call: -1 });
  }

  /** Takes these tensors, in the next slots, for ones that are new at every call. */
  vary(tensors: readonly tf.Tensor[]): void {
    for (const tensor of tensors) this.bind(tensor, true);
  }

  /** The tensors that outlive the call, and have yet to be given their entries. */
  get escaped(): LazyTensor[] {
    return this.made.filter((tensor) => !tensor.isDisposed && !tensor.stored);
  }

  readonly inputAt = (slot: number): Entries => {
    const source = this.sources[slot];
    if (typeof source !== 'function') return source;
    tf.tidy(() => {
      const entries = source();
      this.sources[slot] = entries instanceof Float64Array ? entries : retainData(entries);
    });
    return this.sources[slot] as Entries;
  };

  materialize(tensors: readonly LazyTensor[]): void {
    if (this.isDisposed) throw new Error('Tensor is disposed.');
    const nodes = tensors.map(({ lazy }) => lazy.node);
    this.isInterrupted ||= active === this && nodes.some((node) => node.varies && !isIndices(node));
    this.suspended(() => tf.tidy(() => this.store(tensors, this.run(nodes, this.inputAt))));
  }

  /** Gives tensors their entries, which stay the caller's. */
  store(tensors: readonly LazyTensor[], results: readonly Entries[]): void {
    for (const [at, tensor] of tensors.entries()) {
      const result = results[at];
      const stored = untaped(() => {
        if (result instanceof Float64Array)
          return tf.tensor(
            tensor.dtype === 'float32' ? new Float32Array(result) : new Int32Array(result),
            tensor.shape,
            tensor.dtype,
          );
        // A result from beside the active backend may share its data with the solver's vectors.
        const local = holderOf(result) === tf.backend() ? result : copyTo(tf.backend(), result);
        return tf.reshape(
          local.dtype === tensor.dtype ? local : tf.cast(local, tensor.dtype),
          tensor.shape,
        );
      });
      // A disposed tensor can still be an operand, as it can be in tfjs while a tape holds its data.
      if (tensor.isDisposed) this.sources.push(stored);
      tensor.stored = tf.keep(stored);
    }
  }

  /** The results of `compute`, without calling it if they are known for this signature. */
  reuse(
    signature: readonly number[],
    compute: () => (tf.Tensor | undefined)[],
  ): (tf.Tensor | undefined)[] {
    const known = this.cache.gradientsFor(signature);
    if (known) return known.map((value) => value && this.tensorOf(value));
    const { length } = this.sources;
    const results = compute();
    const isPure = this.sources.length === length && !this.isInterrupted;
    if (isPure && results.every((result) => !result || isLazy(result))) {
      this.cache.keepGradients(
        signature,
        results.map((result) => (result as LazyTensor | undefined)?.lazy),
      );
    }
    return results;
  }

  dispose(): void {
    if (this.isDisposed) return;
    try {
      const { escaped } = this;
      if (escaped.length > 0) this.materialize(escaped);
    } finally {
      this.isDisposed = true;
      for (const source of this.sources) if (source instanceof tf.Tensor) source.dispose();
    }
  }

  private hooks(next: EngineMethods): Partial<EngineMethods> {
    return {
      runKernel: (kernel, inputs, attrs = {}) =>
        this.isSuspended
          ? next.runKernel(kernel, inputs, attrs)
          : (this.lower(kernel, inputs, attrs) ??
            this.fallBack(kernel, inputs, () => next.runKernel(kernel, inputs, attrs))),
      makeTensor: (values, shape, dtype = 'float32', backend) => {
        const isNumber = !this.isSuspended && dtype === 'float32' && values.length === 1;
        const node = isNumber && this.constantFor(values[0], shape);
        return node
          ? this.tensorOf({ node, dtype, call: -1 })
          : next.makeTensor(values, shape, dtype, backend);
      },
    };
  }

  /** A number is built into the graph, unless it has been seen to change between calls. */
  private constantFor(value: number, shape: readonly number[]): Node | undefined {
    return this.cache.isSteady(this.numbers++, value)
      ? this.cache.constant(value, shape)
      : undefined;
  }

  private lower(
    kernel: string,
    inputs: Operands,
    attrs: Attributes,
  ): tf.Tensor | tf.Tensor[] | undefined {
    const recordable = RECORDABLE.get(kernel);
    if (!recordable || this.isCallers(kernel)) return undefined;
    const [indexName, length] = INDEXED[kernel]?.(inputs, attrs) ?? [];
    const types: tf.DataType[] = [];
    for (const name in inputs) {
      if (!(inputs[name]?.size > 0)) return undefined;
      if (name !== indexName) types.push(inputs[name].dtype);
    }
    const dtype = recordable.typeOf(types, attrs, inputs);
    if (!dtype) return undefined;
    const nodes: Record<string, Node> = {};
    let key = kernel + dtype;
    for (const name in inputs) {
      const node =
        name === indexName
          ? this.indicesOf(inputs[name], length as number)
          : this.nodeOf(inputs[name]);
      if (!node) return undefined;
      nodes[name] = node;
      key += ` ${node.id}`;
    }
    const values = this.cache.call(key + attributesKey(attrs), dtype, (graph) =>
      recordable.lower(graph, nodes, attrs),
    );
    return Array.isArray(values)
      ? values.map((value) => this.tensorOf(value))
      : values && this.tensorOf(values);
  }

  private isCallers(kernel: string): boolean {
    const { callersKernels } = this;
    return (
      callersKernels.get(kernel) ??
      (callersKernels.set(kernel, isCallersKernel(kernel)).get(kernel) as boolean)
    );
  }

  private fallBack<T>(kernel: string, inputs: Operands, run: () => T): T {
    const pending = Object.values(inputs).filter(
      (x): x is LazyTensor => x != null && isLazy(x) && x.owner === this && !x.stored,
    );
    const varies = (x: tf.Tensor | undefined): boolean =>
      x != null &&
      (isLazy(x) && x.owner === this
        ? x.lazy.node.varies
        : this.inputs.get(x.dataId)?.varies === true);
    if (Object.values(inputs).some((x) => varies(x) && x.dtype === 'float32')) {
      const reason = this.isCallers(kernel)
        ? 'you registered its kernel'
        : RECORDABLE.has(kernel)
          ? 'it is not compiled for these types, shapes or indices'
          : 'it has no compiled form';
      this.uncompiled.set(kernel, reason);
    }
    if (pending.length > 0) this.materialize([...new Set(pending)]);
    return this.options.watch.time(() => this.suspended(run));
  }

  private suspended<T>(work: () => T): T {
    const was = this.isSuspended;
    this.isSuspended = true;
    try {
      return work();
    } finally {
      this.isSuspended = was;
    }
  }

  private tensorOf(value: LazyValue): LazyTensor {
    const tensor = new LazyTensor(value, this);
    this.made.push(tensor);
    engine().track(tensor);
    return tensor;
  }

  private nodeOf(tensor: tf.Tensor): Node {
    if (isLazy(tensor) && tensor.owner === this && (!tensor.stored || this.options.recomputes))
      return tensor.lazy.node;
    const known = this.inputs.get(tensor.dataId);
    if (known) return this.cache.graph.reshape(known, tensor.shape);
    const isNumber =
      tensor.size === 1 &&
      tensor.dtype === 'float32' &&
      this.options.isOnHost &&
      tensor.id < this.firstId;
    return (
      (isNumber && this.constantFor(tensor.dataSync()[0], tensor.shape)) ||
      this.bind(tensor, !this.options.hasConstants || tensor.id > this.firstId)
    );
  }

  private bind(tensor: tf.Tensor, varies: boolean): Node {
    const node = this.cache.graph.input(
      this.sources.length,
      tensor.shape,
      tensor.dtype as Storage,
      varies,
    );
    this.sources.push(retainData(tensor));
    this.inputs.set(tensor.dataId, node);
    return node;
  }

  /** None if one is out of range, which is for tfjs to refuse or to skip. */
  private indicesOf(tensor: tf.Tensor, length: number): Node | undefined {
    if (tensor.dtype !== 'int32') return undefined;
    let node = this.nodeOf(tensor);
    if (unreshaped(node).kind !== 'input') node = this.bind(tensor, true);
    if (!this.options.isOnHost) return node;
    const { least, most } = rangeOf(
      this.sources[(unreshaped(node) as { slot: number }).slot] as tf.Tensor,
    );
    return least >= 0 && most < length ? node : undefined;
  }
}
