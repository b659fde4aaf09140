import type { Heap } from './heap.js';
import type { Routines } from './routines.js';

/** A backend's memory, and our routines that work in it. */
export interface Machine {
  readonly heap: Heap;
  readonly routines: Routines;
}
