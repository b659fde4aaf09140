/** By name: an int, an array of ints, or the floats of an array of vec2. */
export type Uniforms = Record<string, number | Int32Array | Float32Array>;

/**
 * A fragment shader that sets `result`. Sizes and coefficients are uniforms, so each shader is
 * compiled once. `code` reads entry i of an input named x as `x(i)`, and its texels as `xTexels`.
 */
export interface Shader {
  readonly inputs: readonly string[];
  readonly code: string;
}

export const inputNames = (count: number): string[] =>
  Array.from({ length: count }, (_, at) => `v${at}`);

const PREAMBLE = `#version 300 es
precision highp float;
precision highp int;
precision highp sampler2D;
out vec4 result;
`;

export function sourceOf({ inputs, code }: Shader): string {
  return PREAMBLE + inputs.map(accessor).join('') + code;
}

/** Addresses are integers throughout: a float cannot count beyond 2²⁴. */
function accessor(name: string): string {
  return `
    uniform sampler2D ${name}Texels;
    uniform ivec2 ${name}WidthAndOffset;
    float ${name}(int index) {
      int at = index + ${name}WidthAndOffset.y;
      int row = at / ${name}WidthAndOffset.x;
      return texelFetch(${name}Texels, ivec2(at - row * ${name}WidthAndOffset.x, row), 0).r;
    }`;
}

/** A shader that fills a vector, from code that defines `float entry(int index)`. */
export function vectorShader(inputs: readonly string[], code: string): Shader {
  return {
    inputs,
    code: `${code}
      uniform int resultWidth, resultSize;
      void main() {
        int index = int(gl_FragCoord.y) * resultWidth + int(gl_FragCoord.x);
        result = vec4(0.0);
        if (index < resultSize) result.r = entry(index);
      }`,
  };
}
