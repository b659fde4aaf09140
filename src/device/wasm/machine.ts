import type * as tf from '@tensorflow/tfjs';
import { Heap } from './heap.js';
import { compileRoutines, type Routines } from './routines.js';
import { Team } from './team.js';

/** A backend's memory, and our routines that work in it. */
export interface Machine {
  readonly heap: Heap;
  readonly routines: Routines;
  /** The most threads that `together` uses, this one included. */
  threads(): number;
  /**
   * Runs a routine once for each list of arguments, in any order and on any thread, and returns
   * when all are done. No two runs may write the same bytes. Two lists or more start the workers,
   * so pass one for a small job. A split that ignores `threads` gives one result on every machine.
   */
  together(routine: keyof Routines, argumentLists: number[][]): void;
}

/** Throws without SIMD, or on tfjs's threaded build. */
export function createMachine(backend: tf.KernelBackend): Machine {
  const heap = new Heap(backend);
  const { memory } = heap;
  const module = compileRoutines(memory);
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const team = new Team(module, memory, exports);
  return {
    heap,
    routines: exports as unknown as Routines,
    threads: () => team.size,
    together: (routine, argumentLists) => team.run(routine, argumentLists),
  };
}
