import type * as tf from '@tensorflow/tfjs';
import { Heap } from './heap.js';
import { compileRoutines, type Routines } from './routines.js';
import { WorkerPool } from './worker-pool.js';

/** A backend's memory, and our routines that work in it. */
export interface Runtime {
  readonly heap: Heap;
  readonly routines: Routines;
  /** The most threads that `parallelFor` uses, this one included. */
  threads(): number;
  /**
   * Calls a routine with each task's arguments, in any order and on any thread, and returns when
   * all are done. No two tasks may write the same bytes. A single task starts no workers.
   */
  parallelFor(routine: keyof Routines, tasks: number[][]): void;
}

/** Throws without SIMD, or on tfjs's threaded build. */
export function createRuntime(backend: tf.KernelBackend): Runtime {
  const heap = new Heap(backend);
  const { memory } = heap;
  const module = compileRoutines(memory);
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const pool = new WorkerPool(module, memory, exports);
  return {
    heap,
    routines: exports as unknown as Routines,
    threads: () => pool.size,
    parallelFor: (routine, tasks) => pool.run(routine, tasks),
  };
}
