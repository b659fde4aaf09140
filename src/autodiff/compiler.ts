// Records an objective on every call, and compiles each graph that it has not seen.
import * as tf from '@tensorflow/tfjs';
import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import type { Check } from '../core/option-checks.js';
import { isNativeOnCpu } from '../device/engine.js';
import type { Entries, Executable, Executor } from '../device/executor.js';
import { activeExecutor } from '../device/index.js';
import { SlowWatch } from '../device/slow-backend.js';
import { GraphCache } from './graph-cache.js';
import { Recording } from './recording.js';

/** `'once'` is the caller's promise that every call makes the same ops on the same constants. */
export type CompileOption = 'auto' | 'once' | false;

export const COMPILE_CHECK: Check = {
  expected: "'auto', 'once' or false",
  accepts: (value) => value === 'auto' || value === 'once' || value === false,
};

/** How an objective ran. */
export interface CompilePlan {
  /** What its kernels are written in, or false if it was not compiled. */
  readonly compiled: Executor<Entries>['code'] | false;
  /** The kernels and routines of its last compiled evaluation. */
  readonly kernels: number;
  /** The ops that ran on tfjs between compiled parts. */
  readonly uncompiled: readonly { readonly op: string; readonly reason: string }[];
}

export const NOT_COMPILED: CompilePlan = { compiled: false, kernels: 0, uncompiled: [] };

/** A program that so many recordings have not run is dropped, with the arrays that it keeps. */
const MAX_IDLE = 64;
/** The graph starts afresh once it has this many nodes more than a few calls need. */
const SPARE_NODES = 20_000;

/** A recorded call, to be disposed of. */
export interface Trace {
  readonly recording: Recording;
  readonly outputs: readonly Node[];
}

export class Compiler<A extends Entries> {
  private readonly programs = new Map<string, { executable: Executable<A>; lastUse: number }>();
  private readonly watch = new SlowWatch('an op that is not compiled');
  private recordings = 0;
  private largestGrowth = 0;
  private kernels = 0;

  constructor(
    readonly executor: Executor<A>,
    /** Off, nothing is computed ahead, and the compiler holds no tensor between calls. */
    private readonly hasConstants = true,
    private cache = new GraphCache(),
    private readonly uncompiled = new Map<string, string>(),
  ) {}

  /** A compiler that can run this one's recordings elsewhere. */
  on<B extends Entries>(executor: Executor<B>): Compiler<B> {
    return new Compiler(executor, this.hasConstants, this.cache, this.uncompiled);
  }

  get graph(): Graph {
    return this.cache.graph;
  }

  get plan(): CompilePlan {
    const uncompiled = [...this.uncompiled].map(([op, reason]) => ({ op, reason }));
    return { compiled: this.executor.code, kernels: this.kernels, uncompiled };
  }

  record(work: (recording: Recording) => tf.Tensor[]): Trace {
    this.trim();
    const isFloat64 = this.executor.precision === 'float64';
    const recording = new Recording(this.cache, (nodes, inputAt) => this.execute(nodes, inputAt), {
      // What is recorded beside TensorFlow's CPU device may come to run on wasm.
      isOnHost: isFloat64 || ['wasm', 'cpu'].includes(tf.getBackend()) || isNativeOnCpu(),
      hasConstants: this.hasConstants,
      recomputes: isFloat64,
      watch: this.watch,
    });
    const { size } = this.graph;
    try {
      return { recording, outputs: recording.record(() => work(recording)) };
    } catch (error) {
      recording.dispose();
      throw error;
    } finally {
      this.largestGrowth = Math.max(this.largestGrowth, this.graph.size - size);
      for (const [op, reason] of recording.uncompiled) this.uncompiled.set(op, reason);
    }
  }

  /** Computes nodes of a recording, and with them the tensors that its objective kept. */
  run({ recording }: Trace, nodes: readonly Node[], inputAt = recording.inputAt): A[] {
    const { escaped } = recording;
    if (escaped.length === 0) return this.execute(nodes, inputAt);
    const results = this.execute([...nodes, ...escaped.map(({ lazy }) => lazy.node)], inputAt);
    const extra = results.splice(nodes.length);
    recording.store(escaped, extra);
    tf.dispose(extra as tf.Tensor[]);
    return results;
  }

  dispose(): void {
    this.dropPrograms(Infinity);
    this.executor.dispose();
  }

  private execute(nodes: readonly Node[], inputAt: (slot: number) => Entries): A[] {
    let key = '';
    for (const { id } of nodes) key += ` ${id}`;
    let program = this.programs.get(key);
    if (!program) {
      program = { executable: this.executor.compile(this.graph, nodes), lastUse: 0 };
      this.programs.set(key, program);
    }
    program.lastUse = this.recordings;
    this.kernels = program.executable.length;
    return program.executable.run(inputAt);
  }

  private trim(): void {
    if (this.graph.size > SPARE_NODES + 4 * this.largestGrowth) {
      this.dropPrograms(Infinity);
      this.cache = new GraphCache(this.cache.numbers);
    }
    if (++this.recordings % MAX_IDLE === 0) this.dropPrograms(this.recordings - MAX_IDLE);
  }

  private dropPrograms(unusedSince: number): void {
    for (const [key, { executable, lastUse }] of this.programs) {
      if (lastUse >= unusedSince) continue;
      executable.dispose();
      this.programs.delete(key);
    }
  }
}
/** Runs tfjs code through a compiler for the active backend or another executor, or as it is. */
export class Evaluator {
  private readonly compiler?: Compiler<tf.Tensor>;
  /** The call that stands for later ones on the same data, under `'once'`. */
  private kept?: { readonly data: object; readonly trace: Trace };

  constructor(
    private readonly option: CompileOption = 'auto',
    hasConstants = true,
    executor = activeExecutor,
  ) {
    if (option !== false) this.compiler = new Compiler(executor(), hasConstants);
  }

  get plan(): CompilePlan {
    return this.compiler?.plan ?? NOT_COMPILED;
  }

  /**
   * The results of `work`, flat, which the caller owns. `varying` are the tensors that are new at
   * every call, and `data` stands for all else that it reads.
   */
  evaluate(varying: readonly tf.Tensor[], work: () => tf.Tensor[], data?: object): tf.Tensor[] {
    const { compiler, kept } = this;
    if (!compiler) return tf.tidy(() => work().map((result) => tf.reshape(result, [result.size])));
    if (kept && kept.data === data) {
      const { trace } = kept;
      return compiler.run(
        trace,
        trace.outputs,
        (slot) => varying[slot] ?? trace.recording.inputAt(slot),
      );
    }
    this.forget();
    const trace = compiler.record((recording) => {
      recording.vary(varying);
      return work();
    });
    const { recording } = trace;
    const hasEffects = recording.isInterrupted || recording.escaped.length > 0;
    if (this.option === 'once' && data && !hasEffects) this.kept = { data, trace };
    try {
      return compiler.run(trace, trace.outputs);
    } finally {
      if (!this.kept) recording.dispose();
    }
  }

  dispose(): void {
    this.forget();
    this.compiler?.dispose();
  }

  private forget(): void {
    this.kept?.trace.recording.dispose();
    this.kept = undefined;
  }
}
