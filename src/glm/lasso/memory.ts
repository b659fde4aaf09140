// Typed arrays that the column kernels can reach.
import type { HostRuntime } from '../../device/wasm/host-runtime.js';
import type { Address } from '../../device/wasm/routines.js';

type Operands = [
  x: Address,
  rows: Address,
  count: number,
  isWide: number,
  shift: number,
  v: Address,
];

type List = [list: Address, length: number, isWide: number, v: Address];
type RowRange = [first: number, rows: number];

/** See columns.ts, column-lists.ts, rough-columns.ts, transpose.ts and triangular.ts in assembly/. */
export interface ColumnRoutines {
  columnDot(...operands: Operands): number;
  columnAdd(...operands: [...Operands, factor: number]): void;
  columnAddWeighted(...operands: [...Operands, factor: number, h: Address]): void;
  columnDotFour(...operands: [...Operands, out: Address]): void;
  listDots(...list: List): void;
  listSquares(...list: List): void;
  listAdd(...all: [...List, ...RowRange]): void;
  listStretch(...all: [...List, ...RowRange, out: Address, stride: number]): void;
  roughProduct(...all: number[]): void;
  transposeBlock(...all: number[]): void;
  triangularSolve(L: Address, stride: number, size: number, v: Address, isTransposed: number): void;
  panelProducts(panel: Address, length: number, first: number, out: Address, stride: number): void;
}

export type Runtime = HostRuntime<ColumnRoutines>;

/** Left in front of a block, since the kernels take the address 0 for no array. */
const SPARE_BYTES = 64;

type Numbers = Float32Array | Float64Array | Int32Array;

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (length: number): T;
  new (buffer: ArrayBuffer, offset: number, length: number): T;
}

/** An array in the runtime's memory, where it starts with any contents, or without one an ordinary array. */
export class Block<T extends Numbers = Float64Array> {
  readonly address: Address = 0;
  private readonly bytes: number;
  private view: T;

  constructor(
    private readonly runtime: Runtime | undefined,
    readonly type: ArrayType<T>,
    readonly length: number,
  ) {
    this.bytes = SPARE_BYTES + length * type.BYTES_PER_ELEMENT;
    if (runtime) this.address = runtime.heap.allocate(this.bytes) + SPARE_BYTES;
    this.view = new type(runtime ? 0 : length);
  }

  /** Valid until the next allocation, which may move the memory. */
  get values(): T {
    if (this.runtime && this.view.length < this.length) {
      this.view = new this.type(this.runtime.heap.memory.buffer, this.address, this.length);
    }
    return this.view;
  }

  dispose(): void {
    this.runtime?.heap.free(this.address - SPARE_BYTES, this.bytes);
  }
}

/** Owns blocks and what holds them, and frees them together. */
export class Arena {
  private readonly owned: { dispose(): void }[] = [];

  constructor(readonly runtime: Runtime | undefined) {}

  allocate<T extends Numbers>(type: ArrayType<T>, length: number): Block<T> {
    return this.own(new Block(this.runtime, type, length));
  }

  own<T extends { dispose(): void }>(resource: T): T {
    this.owned.push(resource);
    return resource;
  }

  zeros(length: number): Block {
    const block = this.allocate<Float64Array>(Float64Array, length);
    block.values.fill(0);
    return block;
  }

  dispose(): void {
    for (const resource of this.owned.splice(0)) resource.dispose();
  }
}
