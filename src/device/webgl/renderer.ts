import * as tf from '@tensorflow/tfjs';
import { requireContext } from './context-loss.js';
import type { LinkedProgram, WebglBackend } from './internals.js';
import { requireRoom } from './requirements.js';
import { type Shader, sourceOf, type Uniforms } from './shader.js';

/** A tensor's texture, valid while the tensor is alive. Sizes are in texels. */
export interface Surface {
  readonly tensor: tf.Tensor;
  readonly texture: WebGLTexture;
  readonly width: number;
  readonly height: number;
  /** The texel at which the entries start: a slice shares its parent's texture. */
  readonly offset: number;
}

export type RowRange = readonly [first: number, count: number];

/** With more, a shader could pass the 224 uniform vectors that WebGL 2 guarantees. */
const MAX_INPUTS = 32;

interface Compiled {
  readonly program: LinkedProgram;
  readonly locations: Map<string, WebGLUniformLocation | null>;
}

/**
 * Draws into the textures of tfjs tensors. tfjs's own `compileAndRun` cannot fill part of a texture,
 * and compiles a shader again for each shape. Call these inside `untaped`, which frees temporaries.
 */
export class Renderer {
  /** By their code, which formulas of different sizes share. */
  private readonly compiled = new Map<string, Compiled>();

  /** The textures that one draw can read: at least 16. */
  readonly maxInputs: number;

  constructor(private readonly backend: WebglBackend) {
    const { gl } = backend.gpgpu;
    this.maxInputs = Math.min(gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS), MAX_INPUTS);
  }

  /** The entries of a tensor that is not empty, one a texel: uploaded or unpacked if need be. */
  input(tensor: tf.Tensor): Surface {
    requireContext(this.backend);
    requireRoom('A tensor', tensor.size);
    const { dataId, dtype } = tensor;
    const { isPacked, shape, texture, values } = this.backend.texData.get(dataId);
    if (!texture && !isPacked && values instanceof Float32Array) return this.filled(tensor, values);
    return this.surface(
      isPacked ? this.adopt(this.backend.unpackTensor({ dataId, dtype, shape })) : tensor,
    );
  }

  /** Uploads now, so the array may change afterwards. */
  upload(entries: Float32Array): tf.Tensor {
    return this.input(tf.tensor1d(entries)).tensor;
  }

  /** A new vector, filled by a `vectorShader`. */
  vector(size: number, shader: Shader, inputs: tf.Tensor[], uniforms: Uniforms = {}): tf.Tensor {
    if (size === 0) return tf.zeros([0]);
    requireRoom('A vector', size);
    const surfaces = inputs.map((tensor) => this.input(tensor));
    const target = this.surface(this.adopt(this.backend.makeTensorInfo([size], 'float32')));
    const sizes = { resultWidth: target.width, resultSize: size };
    this.draw(target, [0, target.height], shader, surfaces, { ...uniforms, ...sizes });
    return target.tensor;
  }

  /** A new texture of four floats a texel. At width 1, its tensor reads as the texels in order. */
  texels(width: number, height: number): Surface {
    requireContext(this.backend);
    const shape = [2 * height, 2 * width];
    const tensor = this.adopt(this.backend.makeTensorInfo(shape, 'float32'));
    Object.assign(this.backend.texData.get(tensor.dataId), { isPacked: true, texShape: shape });
    return { ...this.surface(tensor), width, height };
  }

  draw(
    target: Surface,
    rows: RowRange,
    shader: Shader,
    inputs: Surface[],
    uniforms: Uniforms,
  ): void {
    const { gpgpu } = this.backend;
    const { gl } = gpgpu;
    const { program, locations } = this.compiled.get(shader.code) ?? this.compile(shader);
    const locate = (name: string): WebGLUniformLocation | null => {
      if (!locations.has(name)) locations.set(name, gl.getUniformLocation(program, name));
      return locations.get(name) ?? null;
    };
    gpgpu.setOutputMatrixTexture(target.texture, target.height, target.width);
    gl.scissor(0, rows[0], target.width, rows[1]);
    gpgpu.setProgram(program);
    gl.bindVertexArray(program.vao);
    for (const [unit, { texture, width, offset }] of inputs.entries()) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.uniform1i(locate(`${shader.inputs[unit]}Texels`), unit);
      gl.uniform2i(locate(`${shader.inputs[unit]}WidthAndOffset`), width, offset);
    }
    for (const [name, value] of Object.entries(uniforms)) {
      if (typeof value === 'number') gl.uniform1i(locate(name), value);
      else if (value instanceof Int32Array) gl.uniform1iv(locate(name), value);
      else gl.uniform2fv(locate(name), value);
    }
    gpgpu.executeProgram();
  }

  /** tfjs's own upload takes a draw, and a new shader for each shape. */
  private filled(tensor: tf.Tensor, values: Float32Array): Surface {
    const { gl } = this.backend.gpgpu;
    // As for a kernel's result, which gets an empty texture of one float a texel.
    Object.assign(this.backend.texData.get(tensor.dataId), { values: null, usage: null });
    const surface = this.surface(tensor);
    const rows = Math.floor(values.length / surface.width);
    const rest = values.length - rows * surface.width;
    const write = (row: number, width: number, height: number): void => {
      const entries = values.subarray(row * surface.width);
      gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, row, width, height, gl.RED, gl.FLOAT, entries);
    };
    gl.bindTexture(gl.TEXTURE_2D, surface.texture);
    if (rows > 0) write(0, surface.width, rows);
    if (rest > 0) write(rows, rest, 1);
    return surface;
  }

  private adopt(info: tf.TensorInfo): tf.Tensor {
    return tf.engine().makeTensorFromTensorInfo(info, this.backend);
  }

  private surface(tensor: tf.Tensor): Surface {
    const texture = this.backend.getTexture(tensor.dataId);
    const { texShape, slice } = this.backend.texData.get(tensor.dataId);
    const [height, width] = texShape;
    return { tensor, texture, width, height, offset: slice?.flatOffset ?? 0 };
  }

  private compile(shader: Shader): Compiled {
    const { gpgpu } = this.backend;
    const { gl } = gpgpu;
    const fragment = gl.createShader(gl.FRAGMENT_SHADER);
    requireContext(this.backend);
    if (!fragment) throw new Error("WebGL gave no shader. Use selectBackend('wasm').");
    try {
      gl.shaderSource(fragment, sourceOf(shader));
      gl.compileShader(fragment);
      const compiled = { program: gpgpu.createProgram(fragment), locations: new Map() };
      gpgpu.buildVao(compiled.program);
      this.compiled.set(shader.code, compiled);
      return compiled;
    } catch (cause) {
      requireContext(this.backend);
      const log = gl.getShaderInfoLog(fragment);
      throw new Error(`WebGL rejected a shader (${log}). Use selectBackend('wasm').`, { cause });
    } finally {
      gl.deleteShader(fragment);
    }
  }
}
