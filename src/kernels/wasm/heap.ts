// The only use of the internals of tfjs's wasm backend: its memory, allocator and tensor table.
import * as tf from '@tensorflow/tfjs';
import type { Address } from './routines.js';

interface BackendInternals extends tf.KernelBackend {
  wasm: {
    asm?: { memory?: WebAssembly.Memory };
    HEAPU8: Uint8Array;
    _malloc(bytes: number): number;
    _free(address: Address): void;
  };
  dataIdMap: { has(dataId: object): boolean };
  getMemoryOffset(dataId: object): Address;
  makeOutput(shape: number[], dtype: 'float32', address: Address): tf.TensorInfo;
}

const ADDRESS_SPACE_BYTES = 2 ** 32;

function mebibytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

/** The memory of one wasm backend. Addresses survive its growth; views do not. */
export class Heap {
  readonly memory: WebAssembly.Memory;
  private readonly backend: BackendInternals;
  private wholeView: DataView;

  constructor(backend: tf.KernelBackend) {
    this.backend = backend as BackendInternals;
    const memory = this.backend.wasm.asm?.memory;
    if (memory === undefined) throw new Error("tfjs's threaded build keeps its memory private");
    this.memory = memory;
    this.wholeView = new DataView(memory.buffer);
  }

  /** All of memory, valid until the next allocation. WebAssembly is little-endian. */
  view(): DataView {
    const { buffer } = this.backend.wasm.HEAPU8;
    if (this.wholeView.buffer !== buffer) this.wholeView = new DataView(buffer);
    return this.wholeView;
  }

  clear(address: Address, bytes: number): void {
    this.backend.wasm.HEAPU8.fill(0, address, address + bytes);
  }

  /** Where a tensor of `length` floats lies, once moved here if it was on another backend. */
  addressOf(tensor: tf.Tensor, length: number): Address {
    tensor.throwIfDisposed();
    if (tensor.dtype !== 'float32' || tensor.size !== length) {
      throw new Error(
        `Expected ${length} float32 values, but got a ${tensor.dtype} tensor of shape [${tensor.shape}].`,
      );
    }
    if (!this.backend.dataIdMap.has(tensor.dataId)) {
      // tfjs's move drops the old copy first, and writes to address 0 if there is no room.
      this.withScratch(length * 4, () => undefined);
    }
    return this.backend.getMemoryOffset(tensor.dataId);
  }

  /** Lends uninitialised bytes for the length of a call. */
  withScratch<T>(bytes: number, use: (address: Address) => T): T {
    const address = this.allocate(bytes);
    if (address === 0) throw this.outOfMemory('working space', bytes);
    try {
      return use(address);
    } finally {
      this.backend.wasm._free(address);
    }
  }

  /** A new vector, which `fill` must write in full. */
  vector(length: number, fill: (address: Address) => void, purpose?: string): tf.Tensor {
    const address = this.allocate(length * 4);
    if (address === 0) {
      throw this.outOfMemory(purpose ?? `a vector of ${length} values`, length * 4);
    }
    try {
      fill(address);
    } catch (error) {
      this.backend.wasm._free(address);
      throw error;
    }
    const info = this.backend.makeOutput([length], 'float32', address);
    return tf.engine().makeTensorFromTensorInfo(info, this.backend);
  }

  /** Returns 0 when there is no room. */
  private allocate(bytes: number): Address {
    // malloc takes its size modulo 2³², and returns addresses above 2 GiB as negative numbers.
    return bytes < ADDRESS_SPACE_BYTES ? this.backend.wasm._malloc(bytes) >>> 0 : 0;
  }

  private outOfMemory(purpose: string, bytes: number): Error {
    return new Error(
      `The wasm backend is out of memory: ${purpose} needs ${mebibytes(bytes)}, and its heap has ` +
        `grown to ${mebibytes(this.memory.buffer.byteLength)} of at most 4 GiB. Dispose of tensors ` +
        'you no longer need, make the problem smaller, or use a backend with more memory, such as ' +
        'tfjs-node.',
    );
  }
}
