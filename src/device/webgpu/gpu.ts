// Runs our shaders on tfjs's buffers, in tfjs's own command stream. `runWebGPUProgram` will not do:
// it allows one output, and compiles again for inputs of another shape.
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { type DeviceGuard, guardOf } from './guard.js';
import { WORKGROUP_SIZE } from './shader.js';

/** The private members of the backend that hold its unsubmitted commands. */
interface CommandStream {
  commandEncoder: GPUCommandEncoder;
  computePassEncoder: GPUComputePassEncoder | null;
  dispatchCountInPass: number;
  uniformPendingDisposal: GPUBuffer[];
}

/** Some devices allow far more, which would only make longer shaders. */
const MAX_BINDINGS = 16;

export class Gpu {
  /** How many arrays a shader with one output can read. */
  readonly maxInputs: number;
  private readonly guard: DeviceGuard;
  private readonly stream: CommandStream;
  private readonly pipelines = new Map<string, GPUComputePipeline>();

  constructor(private readonly backend: WebGPUBackend) {
    this.guard = guardOf(backend);
    this.stream = backend as unknown as CommandStream;
    const { maxStorageBuffersPerShaderStage } = backend.device.limits;
    this.maxInputs = Math.min(maxStorageBuffersPerShaderStage, MAX_BINDINGS) - 1;
  }

  /** A flat float32 tensor with room for this shape, for a shader to fill. */
  allocate(...shape: number[]): tf.Tensor {
    this.guard.checkRoomFor(shape);
    const size = tf.util.sizeFromShape(shape);
    if (size === 0) return tf.zeros([0]);
    return tf.engine().makeTensorFromTensorInfo(this.backend.makeTensorInfo([size], 'float32'));
  }

  /** Copies an array to the device now. An empty one is padded, since it could not be bound. */
  upload(array: Float32Array | Int32Array): tf.Tensor {
    const tensor = array.length > 0 ? tf.tensor1d(array) : tf.zeros([1]);
    this.backend.uploadToGPU(tensor.dataId);
    return tensor;
  }

  /** Queues a shader. `arrays` are its inputs, then its outputs; `given` is its uniform struct. */
  run(
    source: string,
    threads: number,
    arrays: readonly tf.Tensor[],
    given?: Uint32Array | Float32Array,
  ): void {
    if (threads === 0) return;
    const { backend, stream } = this;
    const buffers = arrays.map((tensor) => this.bufferOf(tensor));
    if (given) buffers.push(this.uniformBuffer(given));
    const pipeline = this.pipelineFor(source);
    const bindGroup = backend.device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
    });

    const groups = Math.ceil(threads / WORKGROUP_SIZE);
    const rows = Math.ceil(groups / backend.device.limits.maxComputeWorkgroupsPerDimension);
    backend.ensureCommandEncoderReady();
    stream.computePassEncoder ??= stream.commandEncoder.beginComputePass();
    stream.computePassEncoder.setPipeline(pipeline);
    stream.computePassEncoder.setBindGroup(0, bindGroup);
    stream.computePassEncoder.dispatchWorkgroups(Math.ceil(groups / rows), rows);

    if (++stream.dispatchCountInPass >= tf.env().getNumber('WEBGPU_DEFERRED_SUBMIT_BATCH_SIZE')) {
      backend.endComputePassEncoder();
      backend.submitQueue();
    }
  }

  /** The tensor may be disposed at once: whatever reuses its buffer comes later in the stream. */
  private bufferOf({ dataId }: tf.Tensor): GPUBuffer {
    this.backend.uploadToGPU(dataId);
    return this.backend.tensorMap.get(dataId).resource as GPUBuffer;
  }

  private uniformBuffer(words: Uint32Array | Float32Array): GPUBuffer {
    const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
    const buffer = this.backend.bufferManager.acquireBuffer(words.byteLength, usage);
    this.backend.queue.writeBuffer(buffer, 0, words.buffer);
    // writeBuffer overtakes the stream, so the buffer must not be reused before the next submit.
    this.stream.uniformPendingDisposal.push(buffer);
    return buffer;
  }

  private pipelineFor(code: string): GPUComputePipeline {
    let pipeline = this.pipelines.get(code);
    if (!pipeline) {
      const { device } = this.backend;
      const compute = { module: device.createShaderModule({ code }), entryPoint: 'main' };
      pipeline = device.createComputePipeline({ layout: 'auto', compute });
      this.pipelines.set(code, pipeline);
    }
    return pipeline;
  }
}
