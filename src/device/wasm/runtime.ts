import type * as tf from '@tensorflow/tfjs';
import { KERNELS } from './binary.generated.js';
import { decodeBinary, isShared } from './binary.js';
import { Heap } from './heap.js';
import type { Routines } from './routines.js';
import { WorkerPool } from './worker-pool.js';

/** A backend's memory, and our routines that work in it. */
export interface Runtime {
  readonly heap: Heap;
  readonly pool: WorkerPool;
  readonly routines: Routines;
  /** The most threads that `parallelFor` uses, this one included. */
  threads(): number;
  /** `pool.run` for one of these routines. */
  parallelFor(routine: keyof Routines, tasks: number[][]): void;
}

/** Throws without SIMD, or on tfjs's threaded build. */
export function createRuntime(backend: tf.KernelBackend): Runtime {
  const heap = new Heap(backend);
  const { memory } = heap;
  const pool = new WorkerPool(memory);
  const loaded = pool.instantiate(decodeBinary(KERNELS, isShared(memory)));
  return {
    heap,
    pool,
    routines: loaded.routines as unknown as Routines,
    threads: () => pool.size,
    parallelFor: (routine, tasks) => pool.run(loaded, routine, tasks),
  };
}
