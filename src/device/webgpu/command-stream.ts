// tfjs's unsubmitted commands and its pool of buffers: the private members of the backend that we use.
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';

interface Internals {
  commandEncoder: GPUCommandEncoder | null;
  computePassEncoder: GPUComputePassEncoder | null;
  dispatchCountInPass: number;
  /** At the next submit the first go back to the pool, and the second are destroyed. */
  uniformPendingDisposal: GPUBuffer[];
  stagingPendingDisposal: GPUBuffer[];
  releaseResource(dataId: object): void;
}

/** More than an iteration takes, so that its read is its only submit. tfjs's own kernels stop at 15. */
const DISPATCHES_PER_SUBMIT = 64;

export class CommandStream {
  private readonly internals: Internals;

  constructor(private readonly backend: WebGPUBackend) {
    this.internals = backend as unknown as Internals;
  }

  /** Reports each tensor whose data the backend frees. */
  onFree(listener: (dataId: object) => void): void {
    const { internals } = this;
    const { releaseResource } = internals;
    internals.releaseResource = (dataId): void => {
      listener(dataId);
      releaseResource.call(internals, dataId);
    };
  }

  dispatch(pipeline: GPUComputePipeline, buffers: readonly GPUBuffer[], groups: number): void {
    const { backend, internals } = this;
    const bindGroup = backend.device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
    });
    const rows = Math.ceil(groups / backend.device.limits.maxComputeWorkgroupsPerDimension);
    internals.computePassEncoder ??= this.encoder().beginComputePass();
    internals.computePassEncoder.setPipeline(pipeline);
    internals.computePassEncoder.setBindGroup(0, bindGroup);
    internals.computePassEncoder.dispatchWorkgroups(Math.ceil(groups / rows), rows);
    internals.dispatchCountInPass++;
  }

  /** A submit frees the tensors whose disposal tfjs has put off. */
  submitIfLong(): void {
    if (this.internals.dispatchCountInPass < DISPATCHES_PER_SUBMIT) return;
    this.backend.endComputePassEncoder();
    this.backend.submitQueue();
  }

  /** The first `length` words of `source`, to `target` from the word `start` on. */
  copy(source: GPUBuffer, target: GPUBuffer, start: number, length: number): void {
    this.encoder().copyBufferToBuffer(source, 0, target, 4 * start, 4 * length);
  }

  clear(buffer: GPUBuffer): void {
    this.encoder().clearBuffer(buffer);
  }

  /** Valid until the next submit. */
  uniforms(words: Uint32Array | Float32Array): GPUBuffer {
    const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
    const buffer = this.backend.bufferManager.acquireBuffer(words.byteLength, usage);
    this.backend.queue.writeBuffer(buffer, 0, words.buffer);
    // writeBuffer overtakes the stream, so the buffer must not be reused before the next submit.
    this.internals.uniformPendingDisposal.push(buffer);
    return buffer;
  }

  acquireStorage(words: number): GPUBuffer {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    return this.backend.bufferManager.acquireBuffer(4 * words, usage);
  }

  /** Pools or destroys a buffer, once the commands that may use it are submitted. */
  release(buffer: GPUBuffer, isPooled: boolean): void {
    const { backend, internals } = this;
    if (!internals.commandEncoder) backend.bufferManager.releaseBuffer(buffer, isPooled);
    else if (isPooled) internals.uniformPendingDisposal.push(buffer);
    else internals.stagingPendingDisposal.push(buffer);
  }

  /** Outside any compute pass. */
  private encoder(): GPUCommandEncoder {
    this.backend.ensureCommandEncoderReady();
    this.backend.endComputePassEncoder();
    return this.internals.commandEncoder as GPUCommandEncoder;
  }
}
