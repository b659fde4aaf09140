import type { Worker } from 'node:worker_threads';
import { isShared } from './binary.js';
import { allowedThreads } from './thread-count.js';
import {
  MAX_ARGUMENTS,
  SLOT,
  SPIN_MILLISECONDS,
  WORKER_SOURCE,
  type WorkerData,
} from './worker.js';

type Routine = (...args: number[]) => void;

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

/** This thread and its workers. Each claims the next task, so a late worker delays nothing. */
export class WorkerPool {
  size: number;
  private shared?: WorkerData;
  private readonly workers: Worker[] = [];
  private readonly names: string[];

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
    private readonly routines: WebAssembly.Exports,
  ) {
    this.size = isShared(memory) ? allowedThreads() : 1;
    this.names = Object.keys(routines);
  }

  run(name: string, tasks: number[][]): void {
    if (this.size === 1 || tasks.length < 2) {
      for (const args of tasks) (this.routines[name] as Routine)(...args);
      return;
    }
    if (tasks.some((args) => args.length > MAX_ARGUMENTS)) {
      throw new RangeError(
        `A worker takes at most ${MAX_ARGUMENTS} arguments, but ${name} has more.`,
      );
    }
    this.shared ??= this.spawn();
    for (let first = 0; first < tasks.length; first += MAX_TASKS) {
      this.runBatch(this.shared, name, tasks.slice(first, first + MAX_TASKS));
    }
  }

  private spawn(): WorkerData {
    const workerData: WorkerData = {
      module: this.module,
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

  private runBatch({ control, tasks: posted }: WorkerData, name: string, tasks: number[][]): void {
    for (let index = 0; index < tasks.length; index++) {
      const args = tasks[index];
      for (let k = 0; k < MAX_ARGUMENTS; k++) {
        posted[index * MAX_ARGUMENTS + k] = k < args.length ? args[k] : 0;
      }
    }
    control[SLOT.routine] = this.names.indexOf(name);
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
        (this.routines[name] as Routine)(...tasks[tasks.length - left]);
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
