import type { Worker } from 'node:worker_threads';
import { isShared } from './binary.js';
import { allowedThreads } from './thread-count.js';
import {
  MAX_ARGUMENTS,
  type ModuleMessage,
  SLOT,
  SPIN_MILLISECONDS,
  WORKER_SOURCE,
  type WorkerData,
} from './worker.js';

type Routine = (...args: number[]) => void;

/** A module, as this thread runs it. */
export interface Loaded {
  readonly module: WebAssembly.Module;
  readonly routines: WebAssembly.Exports;
}

/** Generated modules that stay compiled, and modules that the workers hold. Each takes a few pages. */
export const MAX_MODULES = 512;
/** The capacity of the task buffer. A longer job is posted in several batches. */
const MAX_TASKS = 256;
const PAGE_BYTES = 65_536;
/** A worker times out after 30 s, counted in waits so that a suspended process does not. */
const [MAX_WAITS, WAIT_MILLISECONDS] = [300, 100];

/** Workers keep their backend's memory alive, so they end when their pool is collected. */
const finalizer = new FinalizationRegistry(terminate);

function terminate(workers: Worker[]): void {
  for (const worker of workers) void worker.terminate();
}

/** One character a byte. */
const BYTES_AS_TEXT = new TextDecoder('latin1');

/** Makes room for one more module, and returns what was dropped for it. */
function evictOldest<K, T>(modules: Map<K, T>): T | undefined {
  if (modules.size < MAX_MODULES) return undefined;
  const [[key, value]] = modules;
  modules.delete(key);
  return value;
}

/** This thread and its workers. Each claims the next task, so a late worker delays nothing. */
export class WorkerPool {
  size: number;
  private shared?: WorkerData;
  private readonly workers: Worker[] = [];
  /** By their bytes, the most recently used last. */
  private readonly generated = new Map<string, Loaded>();
  /** The id by which the workers know each, the oldest first. */
  private readonly posted = new Map<Loaded, number>();
  private nextId = 0;

  constructor(private readonly memory: WebAssembly.Memory) {
    this.size = isShared(memory) ? allowedThreads() : 1;
  }

  /** Compiles synchronously, which browsers allow for modules this small. Throws without SIMD. */
  instantiate(binary: Uint8Array<ArrayBuffer>): Loaded {
    const module = new WebAssembly.Module(binary);
    const imports = { env: { memory: this.memory }, Math } as unknown as WebAssembly.Imports;
    return { module, routines: new WebAssembly.Instance(module, imports).exports };
  }

  /** The same for a generated module, which may well have been seen before. */
  load(binary: Uint8Array<ArrayBuffer>): Loaded {
    const key = BYTES_AS_TEXT.decode(binary);
    const loaded = this.generated.get(key) ?? this.instantiate(binary);
    this.generated.delete(key);
    evictOldest(this.generated);
    this.generated.set(key, loaded);
    return loaded;
  }

  /**
   * Calls a routine with each task's arguments, in any order and on any thread, and returns when
   * all are done. No two tasks may write the same bytes. A single task starts no workers.
   */
  run(loaded: Loaded, name: string, tasks: number[][]): void {
    if (this.size === 1 || tasks.length < 2) {
      for (const args of tasks) (loaded.routines[name] as Routine)(...args);
      return;
    }
    if (tasks.some((args) => args.length > MAX_ARGUMENTS)) {
      throw new RangeError(
        `A worker takes at most ${MAX_ARGUMENTS} arguments, but ${name} has more.`,
      );
    }
    this.shared ??= this.spawn();
    const { control } = this.shared;
    control[SLOT.module] = this.posted.get(loaded) ?? this.post(loaded);
    control[SLOT.routine] = Object.keys(loaded.routines).indexOf(name);
    for (let first = 0; first < tasks.length; first += MAX_TASKS) {
      this.runBatch(this.shared, loaded, name, tasks.slice(first, first + MAX_TASKS));
    }
  }

  private post(loaded: Loaded): number {
    const evicts = evictOldest(this.posted);
    const message: ModuleMessage = { id: this.nextId++, module: loaded.module, evicts };
    this.posted.set(loaded, message.id);
    for (const worker of this.workers) worker.postMessage(message);
    return message.id;
  }

  private spawn(): WorkerData {
    const workerData: WorkerData = {
      memory: this.memory,
      control: new Int32Array(new SharedArrayBuffer(Object.keys(SLOT).length * 4)),
      tasks: new Float64Array(new SharedArrayBuffer(MAX_TASKS * MAX_ARGUMENTS * 8)),
    };
    const { workers } = this;
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      while (workers.length < this.size - 1) {
        // Without the host's flags and environment, which may preload its own modules.
        const worker = new Worker(WORKER_SOURCE, { eval: true, workerData, execArgv: [], env: {} });
        // The others take over the tasks of one that dies.
        worker.on('error', () => undefined).unref();
        workers.push(worker);
      }
    } catch {
      // Node's permission model, for one, forbids workers.
      this.size = workers.length + 1;
    }
    finalizer.register(this, workers);
    return workerData;
  }

  private runBatch(
    { control, tasks: posted }: WorkerData,
    { routines }: Loaded,
    name: string,
    tasks: number[][],
  ): void {
    for (let index = 0; index < tasks.length; index++) {
      const args = tasks[index];
      for (let k = 0; k < MAX_ARGUMENTS; k++) {
        posted[index * MAX_ARGUMENTS + k] = k < args.length ? args[k] : 0;
      }
    }
    control[SLOT.tasks] = control[SLOT.unfinished] = tasks.length;
    control[SLOT.pages] = this.memory.buffer.byteLength / PAGE_BYTES;
    control[SLOT.failed] = 0;
    Atomics.store(control, SLOT.unclaimed, tasks.length);
    Atomics.notify(control, SLOT.unclaimed);

    // A trap is held until the workers have stopped, since the caller will free their memory.
    let cause: unknown;
    for (let left = tasks.length; left > 0; left = Atomics.load(control, SLOT.unclaimed)) {
      if (Atomics.compareExchange(control, SLOT.unclaimed, left, left - 1) !== left) continue;
      try {
        (routines[name] as Routine)(...tasks[tasks.length - left]);
      } catch (error) {
        cause = error;
        control[SLOT.failed] = 1;
      }
      Atomics.sub(control, SLOT.unfinished, 1);
    }
    this.awaitWorkers(control);
    if (control[SLOT.failed]) throw new Error(`The wasm routine ${name} trapped.`, { cause });
  }

  private awaitWorkers(control: Int32Array): void {
    const spinEnd = performance.now() + SPIN_MILLISECONDS;
    for (let waits = 0; waits < MAX_WAITS; ) {
      const unfinished = Atomics.load(control, SLOT.unfinished);
      if (unfinished === 0) return;
      if (performance.now() < spinEnd) continue;
      Atomics.wait(control, SLOT.unfinished, unfinished, WAIT_MILLISECONDS);
      waits++;
    }
    // Its task cannot be run again: the routine may have been adding to its output.
    terminate(this.workers);
    this.size = 1;
    throw new Error(
      'A worker thread stopped in the middle of its work. Try again: one thread will do it all.',
    );
  }
}
