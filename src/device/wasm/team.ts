import type { Worker } from 'node:worker_threads';
import { isShared } from './binary.js';
import { allowedThreads } from './thread-count.js';
import { LIST_LENGTH, SLOT, SPIN_MILLISECONDS, WORKER_SOURCE, type WorkerData } from './worker.js';

type Routine = (...list: number[]) => void;

/** The board holds this many lists; a longer job takes several turns. */
const MOST_LISTS = 256;
const PAGE_BYTES = 65_536;
/** A silent worker is given up after 30 s, counted in naps so that a suspended process is not. */
const [MOST_NAPS, NAP_MILLISECONDS] = [300, 100];

/** A worker holds its backend's memory, so it must end when nothing else does. */
const abandoned = new FinalizationRegistry(dismiss);

function dismiss(workers: Worker[]): void {
  for (const worker of workers) void worker.terminate();
}

/** This thread and its workers. Each claims the next list, so nobody waits for a late worker. */
export class Team {
  size: number;
  private crew?: WorkerData & { readonly workers: Worker[] };
  private readonly names: string[];

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
    private readonly routines: WebAssembly.Exports,
  ) {
    this.size = isShared(memory) ? allowedThreads() : 1;
    this.names = Object.keys(routines);
  }

  run(name: string, lists: number[][]): void {
    if (this.size === 1 || lists.length < 2) {
      for (const list of lists) (this.routines[name] as Routine)(...list);
      return;
    }
    if (lists.some((list) => list.length > LIST_LENGTH)) {
      throw new RangeError(
        `A worker takes at most ${LIST_LENGTH} arguments, but ${name} has more.`,
      );
    }
    this.crew ??= this.hire();
    for (let first = 0; first < lists.length; first += MOST_LISTS) {
      this.share(this.crew, name, lists.slice(first, first + MOST_LISTS));
    }
  }

  private hire(): WorkerData & { workers: Worker[] } {
    const workerData: WorkerData = {
      module: this.module,
      memory: this.memory,
      board: new Int32Array(new SharedArrayBuffer(Object.keys(SLOT).length * 4)),
      lists: new Float64Array(new SharedArrayBuffer(MOST_LISTS * LIST_LENGTH * 8)),
    };
    const workers: Worker[] = [];
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      while (workers.length < this.size - 1) {
        // Without the host's flags and environment, which may preload its own modules.
        const worker = new Worker(WORKER_SOURCE, { eval: true, workerData, execArgv: [], env: {} });
        // The others take over the share of one that dies.
        worker.on('error', () => undefined).unref();
        workers.push(worker);
      }
    } catch {
      // Node's permission model, for one, forbids workers.
      this.size = workers.length + 1;
    }
    abandoned.register(this, workers);
    return { ...workerData, workers };
  }

  private share({ board, lists: posted }: WorkerData, name: string, lists: number[][]): void {
    for (let index = 0; index < lists.length; index++) {
      const list = lists[index];
      for (let k = 0; k < LIST_LENGTH; k++) {
        posted[index * LIST_LENGTH + k] = k < list.length ? list[k] : 0;
      }
    }
    board[SLOT.routine] = this.names.indexOf(name);
    board[SLOT.lists] = board[SLOT.unfinished] = lists.length;
    board[SLOT.pages] = this.memory.buffer.byteLength / PAGE_BYTES;
    board[SLOT.failed] = 0;
    Atomics.store(board, SLOT.unclaimed, lists.length);
    Atomics.notify(board, SLOT.unclaimed);

    // A trap is held until the workers have stopped, since the caller will free their memory.
    let cause: unknown;
    for (let left = lists.length; left > 0; left = Atomics.load(board, SLOT.unclaimed)) {
      if (Atomics.compareExchange(board, SLOT.unclaimed, left, left - 1) !== left) continue;
      try {
        (this.routines[name] as Routine)(...lists[lists.length - left]);
      } catch (error) {
        cause = error;
        board[SLOT.failed] = 1;
      }
      Atomics.sub(board, SLOT.unfinished, 1);
    }
    this.awaitWorkers(board);
    if (board[SLOT.failed]) throw new Error(`The wasm routine ${name} trapped.`, { cause });
  }

  private awaitWorkers(board: Int32Array): void {
    const spinEnd = performance.now() + SPIN_MILLISECONDS;
    for (let naps = 0; naps < MOST_NAPS; ) {
      const unfinished = Atomics.load(board, SLOT.unfinished);
      if (unfinished === 0) return;
      if (performance.now() < spinEnd) continue;
      Atomics.wait(board, SLOT.unfinished, unfinished, NAP_MILLISECONDS);
      naps++;
    }
    // Its list cannot be run again: the routine may have been adding to its output.
    dismiss(this.crew?.workers ?? []);
    this.size = 1;
    throw new Error(
      'A worker thread stopped in the middle of its work. Try again: one thread will do it all.',
    );
  }
}
