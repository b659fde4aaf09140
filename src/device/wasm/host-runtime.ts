// Our routines on a memory of their own, for work in float64 beside any backend, or none.
import { KERNELS } from './binary.generated.js';
import { decodeBinary, isShared } from './binary.js';
import { PrivateHeap } from './private-heap.js';
import { WorkerPool } from './worker-pool.js';

export interface HostRuntime<Routines> {
  readonly heap: PrivateHeap;
  readonly pool: WorkerPool;
  readonly routines: Routines;
  /** The most threads that `parallelFor` uses, this one included. */
  threads(): number;
  parallelFor(routine: keyof Routines & string, tasks: number[][]): void;
}

let runtime: HostRuntime<Record<string, unknown>> | null | undefined;

/** Typed by the routines that the caller uses. None without WebAssembly, SIMD, or leave to compile. */
export function hostRuntime<Routines>(): HostRuntime<Routines> | undefined {
  if (runtime === undefined) {
    try {
      const heap = new PrivateHeap();
      const pool = new WorkerPool(heap.memory);
      const loaded = pool.instantiate(decodeBinary(KERNELS, isShared(heap.memory)));
      runtime = {
        heap,
        pool,
        routines: loaded.routines,
        threads: () => pool.size,
        parallelFor: (routine, tasks) => pool.run(loaded, routine, tasks),
      };
    } catch {
      runtime = null;
    }
  }
  return (runtime ?? undefined) as HostRuntime<Routines> | undefined;
}
