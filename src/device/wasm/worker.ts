// The loop that a worker runs, and the shared buffers through which worker-pool.ts drives it.

/** The integers of the control block. A job's description is constant until `unfinished` is zero. */
export const SLOT = { unclaimed: 0, unfinished: 1, failed: 2, routine: 3, tasks: 4, pages: 5 };

/** The arguments of one task, as float64. A routine ignores those beyond its own. */
export const MAX_ARGUMENTS = 16;

/** Longer than waking a thread takes, yet short, since two threads may be sharing one core. */
export const SPIN_MILLISECONDS = 0.2;

export interface WorkerData {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly control: Int32Array;
  readonly tasks: Float64Array;
}

/** Text, so that no bundler has a file to carry, and no compiler adds helpers to it. */
export const WORKER_SOURCE = `
const { module: kernels, memory, control, tasks } = require('node:worker_threads').workerData;
const routines = Object.values(new WebAssembly.Instance(kernels, { env: { memory } }).exports);
let pages = 0;

function run(index) {
  // A thread hears of growth late unless it asks.
  if (pages < control[${SLOT.pages}]) pages = memory.grow(0);
  const start = index * ${MAX_ARGUMENTS};
  routines[control[${SLOT.routine}]].apply(null, tasks.subarray(start, start + ${MAX_ARGUMENTS}));
}

function awaitJob() {
  const end = performance.now() + ${SPIN_MILLISECONDS};
  while (Atomics.load(control, ${SLOT.unclaimed}) === 0) {
    if (performance.now() > end) Atomics.wait(control, ${SLOT.unclaimed}, 0);
  }
}

for (;;) {
  const left = Atomics.load(control, ${SLOT.unclaimed});
  if (left === 0) awaitJob();
  else if (Atomics.compareExchange(control, ${SLOT.unclaimed}, left, left - 1) === left) {
    try {
      run(control[${SLOT.tasks}] - left);
    } catch {
      Atomics.store(control, ${SLOT.failed}, 1);
    }
    if (Atomics.sub(control, ${SLOT.unfinished}, 1) === 1) Atomics.notify(control, ${SLOT.unfinished});
  }
}
`;
