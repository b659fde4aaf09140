// WebGPU reports errors out of band and leaves zeros in the buffers concerned, and tfjs does not
// listen. This module wraps four methods of one backend so that such a result is never read.
import type * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { polled } from './polling.js';

/** Causes first: a failed allocation goes on to raise validation errors. */
const ERROR_FILTERS: GPUErrorFilter[] = ['out-of-memory', 'internal', 'validation'];
const RESTART = "Call selectBackend('webgpu') for a new device, and make your tensors again.";
const SHRINK = "Shrink the problem, or use selectBackend('wasm').";

const guards = new WeakMap<WebGPUBackend, DeviceGuard>();

/** The backend's one guard, which is installed at the first call. */
export function guardOf(backend: WebGPUBackend): DeviceGuard {
  const guard = guards.get(backend) ?? new DeviceGuard(backend);
  guards.set(backend, guard);
  return guard;
}

export class DeviceGuard {
  /** Permanent: an error voids a whole batch of commands, so any tensor may be wrong. */
  private failure?: Error;
  private errorsCollected: Promise<unknown> = Promise.resolve();

  constructor(private readonly backend: WebGPUBackend) {
    backend.device.lost.then(({ message }) => this.recordLoss(message));
    for (const filter of ERROR_FILTERS) backend.device.pushErrorScope(filter);
    this.guardReads();
    this.guardPrograms();
  }

  /** In bytes. */
  get largestBuffer(): number {
    const { maxBufferSize, maxStorageBufferBindingSize } = this.backend.device.limits;
    return Math.min(maxBufferSize, maxStorageBufferBindingSize);
  }

  /** Throws if the device has failed, or cannot hold a tensor of this shape. */
  checkRoomFor(shape: readonly number[]): void {
    if (this.failure) throw this.failure;
    const limit = this.largestBuffer;
    const bytes = shape.reduce((product, length) => product * length, 4);
    if (bytes <= limit) return;
    throw new RangeError(
      `A tensor of shape [${shape}] needs ${bytes} bytes in one buffer, but this WebGPU device ` +
        `allows ${limit}, however much memory is free. ${SHRINK}`,
    );
  }

  /** Makes a round trip to the device, since failures are reported asynchronously. */
  async deviceWorks(): Promise<boolean> {
    const probe = this.backend.device.createBuffer({ size: 4, usage: GPUBufferUsage.COPY_SRC });
    await this.backend.getBufferData(probe).catch(() => undefined);
    probe.destroy();
    return this.failure === undefined;
  }

  private guardReads(): void {
    const { backend } = this;
    const { getBufferData, readSync } = backend;

    backend.getBufferData = async (buffer): Promise<ArrayBuffer> => {
      if (this.failure) throw this.failure;
      // The read comes first because it submits the commands that are waiting.
      const [read] = await Promise.allSettled([
        polled(backend.queue, getBufferData.call(backend, buffer)),
        this.collectErrors(),
      ]);
      if (read.status === 'fulfilled' && !this.failure) return read.value;
      throw this.failure ?? this.recordLoss('a read was aborted');
    };

    // tfjs also moves a tensor to another backend, or to a new device, through readSync.
    backend.readSync = (dataId): tf.BackendValues => {
      if (this.failure && backend.tensorMap.get(dataId).values == null) throw this.failure;
      return readSync.call(backend, dataId);
    };
  }

  private guardPrograms(): void {
    const { backend } = this;
    const { runWebGPUProgram, uploadToGPU } = backend;

    backend.uploadToGPU = (dataId): void => {
      this.checkRoomFor(backend.tensorMap.get(dataId).shape);
      uploadToGPU.call(backend, dataId);
    };

    backend.runWebGPUProgram = (program, inputs, ...rest): tf.TensorInfo => {
      // Before tfjs makes the output, which it would not free after a throw.
      for (const { shape } of inputs) this.checkRoomFor(shape);
      this.checkRoomFor(program.outputShape);
      const limit = backend.device.limits.maxComputeWorkgroupsPerDimension;
      const { y, z } = program.dispatchLayout;
      // tfjs spreads only a one-dimensional dispatch over more dimensions.
      if ((y || z) && program.dispatch.some((count) => count > limit)) {
        throw new RangeError(
          `An operation with a result of shape [${program.outputShape}] needs ` +
            `${program.dispatch.join(' × ')} workgroups, but this WebGPU device allows ${limit} ` +
            `along each axis. ${SHRINK}`,
        );
      }
      return runWebGPUProgram.call(backend, program, inputs, ...rest);
    };
  }

  /** Resolves once every error raised so far is recorded, those that earlier reads await too. */
  private collectErrors(): Promise<unknown> {
    const { device } = this.backend;
    const scopes = ERROR_FILTERS.map(() => device.popErrorScope().catch(() => null)).reverse();
    for (const filter of ERROR_FILTERS) device.pushErrorScope(filter);
    this.errorsCollected = Promise.all([this.errorsCollected, ...scopes]).then(([, ...errors]) => {
      const error = (errors as (GPUError | null)[]).find((found) => found != null);
      if (error) this.recordError(error);
    });
    return this.errorsCollected;
  }

  private recordError(error: GPUError): void {
    const [summary] = error.message.split('\n');
    const message =
      error instanceof GPUOutOfMemoryError
        ? `The WebGPU device ran out of memory (${summary}). ${RESTART} ${SHRINK}`
        : `The WebGPU device refused an operation (${summary}). ${RESTART} If it happens ` +
          'again, change that operation or use another backend.';
    this.failure ??= new Error(message, { cause: error });
  }

  private recordLoss(reason: string): Error {
    this.failure ??= new Error(`The WebGPU device was lost (${reason.trim()}). ${RESTART}`);
    return this.failure;
  }
}
