import type { Device } from '../contract.js';
import type { Machine } from '../wasm/codegen/launch.js';
import type { Address } from '../wasm/routines.js';

export interface HeapRuntime extends Machine {
  readonly heap: Machine['heap'] & {
    allocate(bytes: number): Address;
    free(address: Address, bytes: number): void;
  };
  parallelFor(routine: 'preciseProduct' | 'halfGram', tasks: number[][]): void;
}

export interface Block {
  readonly address: Address;
  readonly size: number;
  handles: number;
}

export interface HeapDevice extends Device<Block> {
  readonly runtime: HeapRuntime;
  /** Uninitialised. */
  allocate(size: number): Block;
  /** Valid until the next allocation. */
  entries(block: Block): Float64Array;
}
