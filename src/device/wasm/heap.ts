// With allocator.ts, the only use of the internals of tfjs's wasm backend.
import * as tf from '@tensorflow/tfjs';
import type { WasmModule } from './allocator.js';
import { copyBytes } from './copy-bytes.js';
import type { Address } from './routines.js';

interface BackendInternals extends tf.KernelBackend {
  wasm: WasmModule;
  dataIdMap: { has(dataId: object): boolean };
  getMemoryOffset(dataId: object): Address;
  makeOutput(shape: number[], dtype: 'float32', address: Address): tf.TensorInfo;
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

  write(address: Address, source: ArrayBufferView): void {
    copyBytes(source, new Uint8Array(this.memory.buffer, address, source.byteLength));
  }

  /** Where a tensor of `length` floats lies, once moved here if it was on another backend. */
  addressOf(tensor: tf.Tensor, length: number = tensor.size): Address {
    tensor.throwIfDisposed();
    if (tensor.dtype !== 'float32' || tensor.size !== length) {
      throw new Error(
        `Expected ${length} float32 values, but got a ${tensor.dtype} tensor of shape [${tensor.shape}].`,
      );
    }
    return this.locate(tensor);
  }

  /** The same for a tensor of any type and length. */
  locate(tensor: tf.Tensor): Address {
    if (!this.backend.dataIdMap.has(tensor.dataId)) {
      // tfjs's move drops the old copy first, so make sure that there is room.
      this.withScratch(tensor.size * 4, () => undefined);
    }
    return this.backend.getMemoryOffset(tensor.dataId);
  }

  allocate(bytes: number): Address {
    return this.backend.wasm._malloc(bytes);
  }

  free(address: Address): void {
    this.backend.wasm._free(address);
  }

  /** Lends uninitialised bytes for the length of a call. */
  withScratch<T>(bytes: number, use: (address: Address) => T): T {
    const address = this.backend.wasm._malloc(bytes);
    try {
      return use(address);
    } finally {
      this.backend.wasm._free(address);
    }
  }

  /** The same for any number of buffers. */
  withAllocator<T>(use: (allocate: (bytes: number) => Address) => T): T {
    const { wasm } = this.backend;
    const lent: Address[] = [];
    try {
      return use((bytes) => lent[lent.push(wasm._malloc(bytes)) - 1]);
    } finally {
      for (const address of lent) wasm._free(address);
    }
  }

  /** New data for a tfjs kernel to return, which `fill` must write in full. */
  output(shape: number[], fill: (address: Address) => void): tf.TensorInfo {
    const address = this.backend.wasm._malloc(tf.util.sizeFromShape(shape) * 4);
    try {
      fill(address);
    } catch (error) {
      this.backend.wasm._free(address);
      throw error;
    }
    return this.backend.makeOutput(shape, 'float32', address);
  }

  toTensor(output: tf.TensorInfo): tf.Tensor {
    return tf.engine().makeTensorFromTensorInfo(output, this.backend);
  }

  /** A new vector, which `fill` must write in full. */
  vector(length: number, fill: (address: Address) => void): tf.Tensor {
    return this.toTensor(this.output([length], fill));
  }
}
