// Runs our shaders on tfjs's buffers, in tfjs's own command stream. `runWebGPUProgram` will not do:
// it allows one output, and compiles again for inputs of another shape.
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { CommandStream } from './command-stream.js';
import { type DeviceGuard, guardOf } from './guard.js';
import { shader, WORKGROUP_SIZE } from './shader.js';
import { type Location, Slabs } from './slabs.js';

type Uniforms = Uint32Array | Float32Array;

/** Some devices allow far more, which would only make longer shaders. */
const MAX_BINDINGS = 32;
/** Enough for the solver and several objectives. A compiled program holds on to its own. */
const MAX_PIPELINES = 256;

const TO_FLOATS = shader({
  inputs: { integers: 'i32' },
  outputs: { result: 'f32' },
  code: `
    fn run(i: u32) {
      if (i < arrayLength(&result)) { result[i] = f32(integers[i]); }
    }`,
});

export class Gpu {
  /** How many arrays a shader with one output can read. */
  readonly maxInputs: number;
  private readonly guard: DeviceGuard;
  private readonly stream: CommandStream;
  private readonly slabs: Slabs;
  /** By source, the least recently used first. */
  private readonly pipelines = new Map<string, GPUComputePipeline>();
  private readonly copies = new WeakMap<object, GPUBuffer>();

  constructor(private readonly backend: WebGPUBackend) {
    this.guard = guardOf(backend);
    this.stream = new CommandStream(backend);
    this.slabs = new Slabs(this.stream, (tensor) => this.bufferOf(tensor), this.largestArray);
    this.stream.onFree((dataId) => this.slabs.forget(dataId));
    const { maxStorageBuffersPerShaderStage } = backend.device.limits;
    this.maxInputs = Math.min(maxStorageBuffersPerShaderStage, MAX_BINDINGS) - 1;
  }

  /** The most numbers in one tensor. */
  get largestArray(): number {
    return Math.floor(this.guard.largestBuffer / 4);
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

  /** Whether a tensor's buffer holds int32. It may for a float32 one: tfjs's cast converts nothing. */
  holdsIntegers({ dataId }: tf.Tensor): boolean {
    return this.backend.tensorMap.get(dataId).dtype !== 'float32';
  }

  /** The bits of some tensors, end to end. */
  concatenate(tensors: readonly tf.Tensor[]): tf.Tensor {
    const result = this.allocate(tensors.reduce((sum, { size }) => sum + size, 0));
    const [target, ...sources] = [result, ...tensors].map((tensor) => this.bufferOf(tensor));
    let start = 0;
    for (const [at, { size }] of tensors.entries()) {
      this.stream.copy(sources[at], target, start, size);
      start += size;
    }
    return result;
  }

  zeros(size: number): tf.Tensor {
    const result = this.allocate(size);
    this.stream.clear(this.bufferOf(result));
    return result;
  }

  /** Queues a shader. `arrays` are its inputs, then its outputs; `given` is its uniform struct. */
  run(source: string, threads: number, arrays: readonly tf.Tensor[], given?: Uniforms): void {
    if (threads === 0) return;
    tf.tidy(() => {
      const floats = arrays.map((array) => this.converted(array));
      this.dispatch(this.pipelineFor(source), threads, floats, given);
    });
  }

  /** The same for a compiled shader, which gets the arrays as they are stored. */
  dispatch(
    pipeline: GPUComputePipeline,
    threads: number,
    arrays: readonly tf.Tensor[],
    given?: Uniforms,
  ): void {
    this.stream.submitIfLong();
    this.dispatchOn([], pipeline, threads, arrays, given);
  }

  /**
   * Where the entries of some vectors are, in at most `maxBuffers` if the slabs have room. Call it in a
   * `tidy`. The answer holds while nothing but `allocate` and `dispatchOn` is called.
   */
  locate(vectors: readonly tf.Tensor[], maxBuffers: number): Location[] {
    this.stream.submitIfLong();
    const floats = vectors.map((vector) => this.converted(vector));
    return this.slabs.locate(floats, maxBuffers);
  }

  /** Binds the `located` buffers before the arrays. */
  dispatchOn(
    located: readonly GPUBuffer[],
    pipeline: GPUComputePipeline,
    threads: number,
    arrays: readonly tf.Tensor[],
    given?: Uniforms,
  ): void {
    const buffers = [...located, ...arrays.map((array) => this.bufferOf(array))];
    if (given) buffers.push(this.stream.uniforms(given));
    this.stream.dispatch(pipeline, buffers, Math.ceil(threads / WORKGROUP_SIZE));
  }

  pipelineFor(code: string): GPUComputePipeline {
    const { pipelines } = this;
    const { device } = this.backend;
    const pipeline =
      pipelines.get(code) ??
      device.createComputePipeline({
        layout: 'auto',
        compute: { module: device.createShaderModule({ code }), entryPoint: 'main' },
      });
    pipelines.delete(code);
    pipelines.set(code, pipeline);
    if (pipelines.size > MAX_PIPELINES) pipelines.delete(pipelines.keys().next().value as string);
    return pipeline;
  }

  /** The array, or a new one if it is float32 in name only. */
  private converted(array: tf.Tensor): tf.Tensor {
    if (array.dtype !== 'float32' || !this.holdsIntegers(array)) return array;
    const floats = this.allocate(array.size);
    this.dispatch(this.pipelineFor(TO_FLOATS), array.size, [array, floats]);
    return floats;
  }

  /** The tensor may be disposed at once: whatever reuses its buffer comes later in the stream. */
  private bufferOf(tensor: tf.Tensor): GPUBuffer {
    const { dataId, size } = tensor;
    const data = this.backend.tensorMap.get(dataId);
    const staysOnHost =
      data.values &&
      !data.resource &&
      size < tf.env().getNumber('WEBGPU_CPU_HANDOFF_SIZE_THRESHOLD');
    if (staysOnHost)
      return this.copies.get(dataId) ?? this.copy(tensor, data.values as Float32Array);
    this.backend.uploadToGPU(dataId);
    return data.resource as GPUBuffer;
  }

  /**
   * tfjs computes with small tensors on the host, where an objective can read them at once, until
   * they are uploaded. So shaders get a copy, which is collected with the tensor.
   */
  private copy(tensor: tf.Tensor, values: ArrayLike<number>): GPUBuffer {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    const words = this.holdsIntegers(tensor) ? Int32Array.from(values) : Float32Array.from(values);
    const buffer = this.backend.device.createBuffer({ size: words.byteLength, usage });
    this.backend.queue.writeBuffer(buffer, 0, words.buffer);
    this.copies.set(tensor.dataId, buffer);
    return buffer;
  }
}
