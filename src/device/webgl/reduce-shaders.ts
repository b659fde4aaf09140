// A partial sum is a texel: a fraction, a power of two, and which infinities it has met. With an
// exponent of its own no product leaves the range. Blocks are added in integers, which costs two
// roundings a pass, and which a shader compiler cannot simplify away as it can a compensated sum.
import type { Sum } from '../../core/vector-space.js';
import { inputNames, type Shader } from './shader.js';

/** Terms to a partial sum. 64 fractions below 4, times 2²², fit an int. */
export const BLOCK = 64;

export const FLOATS_A_SUM = 4;

/** By the bits of `infinities`. A NaN counts as both. */
const NOT_FINITE = [0, Infinity, -Infinity, NaN];

export function decodeSum([fraction, exponent, infinities]: Float32Array): number {
  return infinities === 0 ? fraction * 2 ** exponent : NOT_FINITE[infinities];
}

const ARITHMETIC = `
  const int POSITIVE = 1, NEGATIVE = 2, BOTH = 3, EXPONENT_OF_ZERO = -1000;
  struct Wide { float fraction; int exponent; int infinities; };

  Wide widen(float x) {
    int bits = floatBitsToInt(x);
    int field = (bits >> 23) & 255;
    if (field == 0) return Wide(0.0, EXPONENT_OF_ZERO, 0);
    int infinities = field < 255 ? 0 : (bits & 0x7fffff) != 0 ? BOTH : bits < 0 ? NEGATIVE : POSITIVE;
    return Wide(intBitsToFloat((bits & ~0x7f800000) | 0x3f800000), field - 127, infinities);
  }

  Wide times(Wide x, Wide y) {
    float fraction = x.fraction * y.fraction;
    bool isNotANumber = x.infinities == BOTH || y.infinities == BOTH || fraction == 0.0;
    int infinities = isNotANumber ? BOTH : fraction < 0.0 ? NEGATIVE : POSITIVE;
    return Wide(fraction, x.exponent + y.exponent, x.infinities + y.infinities == 0 ? 0 : infinities);
  }

  Wide magnitude(Wide x) {
    return Wide(abs(x.fraction), x.exponent, x.infinities == NEGATIVE ? POSITIVE : x.infinities);
  }`;

/** From `firstRow` on, each sum has `rowsASum` rows, which hold its `parts` partial sums. */
const ADD_BLOCK = `
  uniform int terms, parts, firstRow, rowsASum, resultWidth;
  void main() {
    int row = int(gl_FragCoord.y) - firstRow;
    int sum = row / rowsASum;
    int part = (row - sum * rowsASum) * resultWidth + int(gl_FragCoord.x);
    int end = part < parts ? terms : 0;
    begin(sum);
    int top = EXPONENT_OF_ZERO;
    for (int i = part; i < end; i += parts) top = max(top, term(i).exponent);
    int high = 0, low = 0, infinities = 0;
    for (int i = part; i < end; i += parts) {
      Wide x = term(i);
      float scaled = x.fraction * intBitsToFloat((max(x.exponent - top + 22, -100) + 127) << 23);
      int whole = int(scaled);
      high += whole;
      low += int((scaled - float(whole)) * 16777216.0);
      infinities |= x.infinities;
    }
    Wide total = widen(float(high) + float(low) / 16777216.0);
    result = vec4(total.fraction, float(total.exponent + top - 22), float(infinities), 0.0);
  }`;

/** The most sums that one draw of the first pass takes. */
export const SUMS_A_DRAW = 64;

const KINDS: Record<Sum<unknown>['kind'], number> = { total: 0, dot: 1, 'absolute-dot': 2 };

/** An entry of the first pass's `sums`, from the places of its factors among the inputs. */
export function encodeSum(kind: Sum<unknown>['kind'], [a, b = a]: number[]): number {
  return (KINDS[kind] << 16) | (a << 8) | b;
}

const firstPasses: Shader[] = [];

/** Any sums over `count` inputs. Which sums is a uniform, so a new set compiles nothing. */
export function firstPass(count: number): Shader {
  firstPasses[count] ??= firstPassOver(inputNames(count));
  return firstPasses[count];
}

function firstPassOver(inputs: string[]): Shader {
  // GLSL cannot index textures by a variable.
  const choice = (value: (name: string) => string): string =>
    `switch (unit) {
      ${inputs.map((name, unit) => `case ${unit}: chosen = ${value(name)}; break;`).join('\n')}
    }`;
  return {
    inputs,
    code: `${ARITHMETIC}
      uniform int sums[${SUMS_A_DRAW}];
      int kind;
      ivec3 a, b;

      ivec3 unitWidthAndOffset(int unit) {
        ivec2 chosen = ivec2(1);
        ${choice((name) => `${name}WidthAndOffset`)}
        return ivec3(unit, chosen);
      }

      void begin(int sum) {
        kind = sums[sum] >> 16;
        a = unitWidthAndOffset((sums[sum] >> 8) & 255);
        b = unitWidthAndOffset(sums[sum] & 255);
      }

      Wide factor(ivec3 vector, int i) {
        int unit = vector.x, row = (i + vector.z) / vector.y;
        ivec2 texel = ivec2(i + vector.z - row * vector.y, row);
        float chosen = 0.0;
        ${choice((name) => `texelFetch(${name}Texels, texel, 0).r`)}
        return widen(chosen);
      }

      Wide term(int i) {
        Wide x = factor(a, i);
        if (kind != ${KINDS.total}) x = times(x, factor(b, i));
        if (kind == ${KINDS['absolute-dot']}) x = magnitude(x);
        return x;
      }
      ${ADD_BLOCK}`,
  };
}

export const LATER_PASS: Shader = {
  inputs: ['partials'],
  code: `${ARITHMETIC}
    uniform int inputRowsASum;
    int inputRow;
    void begin(int sum) { inputRow = sum * inputRowsASum; }
    Wide term(int i) {
      int width = partialsWidthAndOffset.x;
      vec4 texel = texelFetch(partialsTexels, ivec2(i % width, inputRow + i / width), 0);
      return Wide(texel.x, int(texel.y), int(texel.z));
    }
    ${ADD_BLOCK}`,
};
