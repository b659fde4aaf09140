// What a worker runs, and the board on which it finds its work. team.ts is the other side.

/** The integers of the board. A job's description holds still until `unfinished` is zero. */
export const SLOT = { unclaimed: 0, unfinished: 1, failed: 2, routine: 3, lists: 4, pages: 5 };

/** The room for one list of arguments, as float64. A routine ignores those beyond its own. */
export const LIST_LENGTH = 16;

/** Longer than waking a thread takes, yet short, since two threads may be sharing one core. */
export const SPIN_MILLISECONDS = 0.2;

export interface WorkerData {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly board: Int32Array;
  readonly lists: Float64Array;
}

/** Text, so that no bundler has a file to carry, and no compiler adds helpers to it. */
export const WORKER_SOURCE = `
const { module: kernels, memory, board, lists } = require('node:worker_threads').workerData;
const routines = Object.values(new WebAssembly.Instance(kernels, { env: { memory } }).exports);
let pages = 0;

function run(index) {
  // A thread hears of growth late unless it asks.
  if (pages < board[${SLOT.pages}]) pages = memory.grow(0);
  const start = index * ${LIST_LENGTH};
  routines[board[${SLOT.routine}]].apply(null, lists.subarray(start, start + ${LIST_LENGTH}));
}

function awaitJob() {
  const end = performance.now() + ${SPIN_MILLISECONDS};
  while (Atomics.load(board, ${SLOT.unclaimed}) === 0) {
    if (performance.now() > end) Atomics.wait(board, ${SLOT.unclaimed}, 0);
  }
}

for (;;) {
  const left = Atomics.load(board, ${SLOT.unclaimed});
  if (left === 0) awaitJob();
  else if (Atomics.compareExchange(board, ${SLOT.unclaimed}, left, left - 1) === left) {
    try {
      run(board[${SLOT.lists}] - left);
    } catch {
      Atomics.store(board, ${SLOT.failed}, 1);
    }
    if (Atomics.sub(board, ${SLOT.unfinished}, 1) === 1) Atomics.notify(board, ${SLOT.unfinished});
  }
}
`;
