// Compiles a kernel to a module, and runs it on all threads.
import { type Kernel, type Output, Scalars, scalarsOf } from '../../../compiler/kernel.js';
import type { Reduction, Storage } from '../../../compiler/node.js';
import { hasTests } from '../../../compiler/regions.js';
import { isShared } from '../binary.js';
import { alignToCacheLine } from '../partition.js';
import type { Address } from '../routines.js';
import type { WorkerPool } from '../worker-pool.js';
import { ELEMENTARY } from './elementary.js';
import { call, type FunctionBody, get, integer, loadInteger, OP, set } from './encoding.js';
import { FORMATS, IDENTITY, type Real } from './formats.js';
import { type Accumulator, layOut } from './layout.js';
import { emitLoops } from './loops.js';
import { ModuleBuilder } from './module-builder.js';
import { FRAME, RECORD } from './places.js';

/** A WebAssembly memory, and the threads that work in it. */
export interface Machine {
  readonly heap: {
    readonly memory: WebAssembly.Memory;
    view(): DataView;
    withScratch<T>(bytes: number, use: (address: Address) => T): T;
  };
  readonly pool: WorkerPool;
}

/** Runs a kernel on the buffers at these addresses. */
export type Launch = (addresses: readonly Address[]) => void;

/** Up to this many totals are cleared and added by JavaScript, which is quicker than a launch. */
const FEW_TOTALS = 512;

/** Elementary functions are put in line after this much work for each, which is about what that costs. */
const WORK_BEFORE_INLINING = 5e6;

const COMBINE: Readonly<Record<Reduction, (a: number, b: number) => number>> = {
  add: (a, b) => a + b,
  mul: (a, b) => a * b,
  min: Math.min,
  max: Math.max,
};

/** The exported function: (frame, first record, end of the records). Each record names its body. */
function dispatcher(functions: readonly number[], recordBytes: number): FunctionBody {
  const cases = functions.map((index, body) => [
    ...[get(RECORD), loadInteger(0), integer(body), OP.equal, OP.if],
    ...[get(FRAME), get(RECORD), integer(0), call(index), OP.end],
  ]);
  const next = [
    get(RECORD),
    integer(recordBytes),
    OP.add,
    set(RECORD),
    get(RECORD),
    get(2),
    OP.below,
  ];
  return { locals: [], code: [OP.loop, ...cases.flat(), ...next, OP.continueIf, OP.end].flat() };
}

export function compileKernel(machine: Machine, kernel: Kernel, precision: Real): Launch {
  const { heap, pool } = machine;
  const { buffers, shape } = kernel;
  const format = FORMATS[precision];
  const { bodies, tasks, accumulators, work } = layOut(kernel, format);
  const storages = buffers.map(({ storage }): Storage => storage ?? precision);
  const frameBytes = 4 * buffers.length;
  const recordBytes = 4 * (1 + 2 * shape.length);
  const records = tasks.map((boxes) =>
    boxes.flatMap(({ body, low, high }) => [
      body,
      ...low.flatMap((start, axis) => [start, high[axis]]),
    ]),
  );

  // The scratch space holds the totals, and then each task's frame and records.
  let bytes = 0;
  const totals = accumulators.map((accumulator) => {
    const own = new Totals(
      machine,
      accumulator,
      buffers[accumulator.buffer].size,
      storages[accumulator.buffer] as Real,
      bytes,
    );
    bytes += own.bytes;
    if (accumulator.copies > 0) storages[accumulator.buffer] = 'float64';
    return own;
  });
  const frames = bytes;
  for (const words of records) bytes += frameBytes + 4 * words.length;

  const generate = (
    isInlined: boolean,
  ): { module: ModuleBuilder; name: string; isInlined: boolean } => {
    const module = ModuleBuilder.of(pool, isShared(heap.memory));
    const functions = bodies.map((body) => {
      const sizes = hasTests(body.outputs) ? buffers.map(({ size }) => size) : undefined;
      const own = {
        ...body,
        rank: shape.length,
        storages,
        sizes,
        isInlined: isInlined && body.vectorAxis !== undefined,
      };
      return module.add(emitLoops(own, format, module));
    });
    return { module, name: module.export(dispatcher(functions, recordBytes)), isInlined };
  };
  const calls = scalarsOf(kernel.outputs.map(({ value }) => value)).filter(
    (scalar) => scalar.kind === 'apply' && ELEMENTARY.has(scalar.op),
  );
  const inliningWork = WORK_BEFORE_INLINING * calls.length;
  let routine = generate(work >= inliningWork);
  let workDone = 0;

  return (addresses) =>
    heap.withScratch(bytes + alignToCacheLine(1), (unaligned) => {
      const scratch = alignToCacheLine(unaligned);
      for (const own of totals) own.clear(addresses, scratch);
      const view = heap.view();
      let frame = scratch + frames;
      const jobs = records.map((words, task) => {
        const [first, end] = [frame + frameBytes, frame + frameBytes + 4 * words.length];
        for (let at = 0; at < buffers.length; at++)
          view.setUint32(frame + 4 * at, addresses[at], true);
        for (const own of totals)
          view.setUint32(frame + 4 * own.buffer, own.addressFor(task, addresses, scratch), true);
        for (let at = 0; at < words.length; at++) view.setUint32(first + 4 * at, words[at], true);
        const job = [frame, first, end];
        frame = end;
        return job;
      });
      workDone += work;
      if (!routine.isInlined && workDone > inliningWork) routine = generate(true);
      pool.run(routine.module.load(), routine.name, jobs);
      for (const own of totals) own.finish(addresses, scratch);
    });
}

/** Returns the machine, or throws if the engine lacks SIMD or has no leave to compile. */
export function tryKernels<M extends Machine>(machine: M): M {
  const value = new Scalars().constant(0);
  const outputs = [{ buffer: 0, at: { offset: 0, strides: [1], lookups: [] }, value }];
  const launch = compileKernel(machine, { shape: [1], buffers: [{ size: 1 }], outputs }, 'float64');
  machine.heap.withScratch(8, (address) => launch([address]));
  return machine;
}

/** Where the tasks of a kernel reduce into one buffer. */
class Totals {
  readonly buffer: number;
  readonly bytes: number;
  private readonly stride: number;
  private readonly fill?: Launch;
  private readonly merge?: Launch;

  constructor(
    private readonly machine: Machine,
    private readonly accumulator: Accumulator,
    private readonly size: number,
    private readonly storage: Real,
    private readonly offset: number,
  ) {
    const { buffer, copies, reduction } = accumulator;
    this.buffer = buffer;
    this.stride = alignToCacheLine(8 * size);
    this.bytes = copies * this.stride;
    if (size * Math.max(copies, 1) <= FEW_TOTALS) return;
    const scalars = new Scalars();
    const at = { offset: 0, strides: [1], lookups: [] };
    const pass = (
      length: number,
      value: Output['value'],
      storages: Real[],
      precision: Real,
    ): Launch => {
      const all = storages.map((storage) => ({ size: length, storage }));
      return compileKernel(
        machine,
        { shape: [length], buffers: all, outputs: [{ buffer: 0, at, value }] },
        precision,
      );
    };
    const own = copies > 0 ? 'float64' : storage;
    this.fill = pass(
      copies > 0 ? this.bytes / 8 : size,
      scalars.constant(IDENTITY[reduction]),
      [own],
      own,
    );
    if (copies === 0) return;
    const parts = Array.from({ length: copies }, (_, copy) =>
      scalars.leaf({ kind: 'load', buffer: copy + 1, at }),
    );
    const merged = parts.reduce((total, part) => scalars.apply(reduction, [total, part]));
    this.merge = pass(size, merged, [storage, ...parts.map((): Real => 'float64')], 'float64');
  }

  addressFor(task: number, addresses: readonly Address[], scratch: Address): Address {
    const { copies } = this.accumulator;
    return copies === 0
      ? addresses[this.buffer]
      : scratch + this.offset + (task % copies) * this.stride;
  }

  clear(addresses: readonly Address[], scratch: Address): void {
    const { copies, reduction } = this.accumulator;
    if (this.fill) {
      this.fill([this.addressFor(0, addresses, scratch)]);
      return;
    }
    for (let copy = 0; copy < Math.max(copies, 1); copy++) {
      const start = this.addressFor(copy, addresses, scratch);
      for (let at = 0; at < this.size; at++)
        this.store(start, at, IDENTITY[reduction], copies > 0 ? 'float64' : this.storage);
    }
  }

  finish(addresses: readonly Address[], scratch: Address): void {
    const { copies, reduction } = this.accumulator;
    if (copies === 0) return;
    const [out, first] = [addresses[this.buffer], scratch + this.offset];
    if (this.merge) {
      this.merge([out, ...Array.from({ length: copies }, (_, copy) => first + copy * this.stride)]);
      return;
    }
    const view = this.machine.heap.view();
    for (let at = 0; at < this.size; at++) {
      let total = IDENTITY[reduction];
      for (let copy = 0; copy < copies; copy++) {
        total = COMBINE[reduction](
          total,
          view.getFloat64(first + copy * this.stride + 8 * at, true),
        );
      }
      this.store(out, at, total, this.storage);
    }
  }

  private store(start: Address, at: number, value: number, storage: Real): void {
    const view = this.machine.heap.view();
    if (storage === 'float32') view.setFloat32(start + 4 * at, value, true);
    else view.setFloat64(start + 8 * at, value, true);
  }
}
