// The dual kernels (device/wasm/assembly/dual*.ts), and arrays in their memory.
import type { HostRuntime } from '../../device/wasm/host-runtime.js';
import type { Address } from '../../device/wasm/routines.js';

type Routine<Result = void> = (...args: number[]) => Result;

export type DualRuntime = HostRuntime<{
  clear: Routine;
  placeColumns: Routine;
  measureRows: Routine;
  squareUnsortedRows: Routine;
  shuffleBlocks: Routine;
  sweepRows: Routine;
  measureBalance: Routine;
  evaluateRows: Routine;
  evaluateColumns: Routine;
  alphasFromMargins: Routine<number>;
  estimateObjective: Routine;
  scaleWeights: Routine;
  roundWeights: Routine<number>;
}>;

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

export interface HeapArray<T> {
  readonly address: Address;
  /** Valid until the next allocation, which any `await` may bring. */
  view(): T;
}

/** Arrays that are freed together. */
export class Arena {
  private readonly blocks: [Address, number][] = [];

  constructor(private readonly runtime: DualRuntime) {}

  array<T>(type: ArrayType<T>, length: number): HeapArray<T> {
    const { heap } = this.runtime;
    const bytes = Math.max(1, length) * type.BYTES_PER_ELEMENT;
    const address = heap.allocate(bytes);
    this.blocks.push([address, bytes]);
    return { address, view: () => new type(heap.view().buffer as ArrayBuffer, address, length) };
  }

  zeros<T>(type: ArrayType<T>, length: number): HeapArray<T> {
    const array = this.array(type, length);
    this.runtime.routines.clear(array.address, length * type.BYTES_PER_ELEMENT);
    return array;
  }

  copy<T extends { set(source: ArrayLike<number>): void }>(
    type: ArrayType<T>,
    source: ArrayLike<number>,
  ): HeapArray<T> {
    const array = this.array(type, source.length);
    array.view().set(source);
    return array;
  }

  dispose(): void {
    for (const [address, bytes] of this.blocks.splice(0)) this.runtime.heap.free(address, bytes);
  }
}
