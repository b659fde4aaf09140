// All that we use of tfjs's WebGL backend. test/backends/webgl.test.ts fails if any of it changes.
import type * as tf from '@tensorflow/tfjs';

type DataId = tf.Tensor['dataId'];

export type LinkedProgram = WebGLProgram & { vao: WebGLVertexArrayObject };

/** Where a tensor's entries are. A texture that is not packed holds one a texel, row by row. */
interface Storage {
  shape: number[];
  values?: unknown;
  /** Null for a texture that can be drawn into. */
  usage?: number | null;
  texture?: { texture: WebGLTexture } | null;
  /** Rows and columns of entries. A packed texel holds two of each. */
  texShape: [rows: number, columns: number];
  isPacked?: boolean;
  slice?: { flatOffset: number } | null;
}

interface Context {
  readonly gl: WebGL2RenderingContext;
  readonly vertexBuffer: WebGLBuffer;
  createProgram(fragmentShader: WebGLShader): LinkedProgram;
  buildVao(program: LinkedProgram): void;
  setProgram(program: LinkedProgram): void;
  setOutputMatrixTexture(texture: WebGLTexture, rows: number, columns: number): void;
  executeProgram(): void;
  pollFence(fence: { isFencePassed(): boolean }): Promise<void>;
}

export interface WebglBackend extends tf.KernelBackend {
  readonly gpgpu: Context;
  /** `get` first moves a tensor here from any other backend. */
  readonly texData: { get(id: DataId): Storage; has(id: DataId): boolean };
  makeTensorInfo(shape: number[], dtype: 'float32'): tf.TensorInfo;
  unpackTensor(packed: tf.TensorInfo): tf.TensorInfo;
  /** Gives the tensor a texture if it has none, filled with any entries that it has on the host. */
  getTexture(id: DataId): WebGLTexture;
}
