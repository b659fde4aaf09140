// The loop that a worker runs, and the shared buffers through which worker-pool.ts drives it.

/** The integers of the control block. A job's description is constant until `unfinished` is zero. */
export const SLOT = {
  unclaimed: 0,
  unfinished: 1,
  failed: 2,
  module: 3,
  routine: 4,
  tasks: 5,
  pages: 6,
};

/** The arguments of one task, as float64. A routine ignores those beyond its own. */
export const MAX_ARGUMENTS = 16;

/** Longer than waking a thread takes, yet short, since two threads may be sharing one core. */
export const SPIN_MILLISECONDS = 0.2;

export interface WorkerData {
  readonly memory: WebAssembly.Memory;
  readonly control: Int32Array;
  readonly tasks: Float64Array;
}

/** Posted before the first job that needs the module. */
export interface ModuleMessage {
  readonly id: number;
  readonly module: WebAssembly.Module;
  /** The module whose place it takes. */
  readonly evicts?: number;
}

/** Text, so that no bundler has a file to carry, and no compiler adds helpers to it. */
export const WORKER_SOURCE = `
const { workerData, parentPort, receiveMessageOnPort } = require('node:worker_threads');
const { memory, control, tasks } = workerData;
const modules = new Map();
let pages = 0;

function routinesOf(id) {
  while (!modules.has(id)) {
    const { message } = receiveMessageOnPort(parentPort);
    modules.delete(message.evicts);
    modules.set(message.id, message);
  }
  const entry = modules.get(id);
  entry.routines ??= Object.values(new WebAssembly.Instance(entry.module, { env: { memory }, Math }).exports);
  return entry.routines;
}

function run(index) {
  // A thread hears of growth late unless it asks.
  if (pages < control[${SLOT.pages}]) pages = memory.grow(0);
  const start = index * ${MAX_ARGUMENTS};
  const routine = routinesOf(control[${SLOT.module}])[control[${SLOT.routine}]];
  routine.apply(null, tasks.subarray(start, start + ${MAX_ARGUMENTS}));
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
