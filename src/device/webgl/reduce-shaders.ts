// A partial sum is a texel: a fraction, a power of two, and which infinities it has met. With an
// exponent of its own no product leaves the range. Blocks are added in integers, which costs two
// roundings a pass, and which a shader compiler cannot simplify away as it can a compensated sum.
import type { Sum } from '../../core/vector-space.js';
import type { Shader } from './shader.js';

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
    int top = EXPONENT_OF_ZERO;
    for (int i = part; i < end; i += parts) top = max(top, term(sum, i).exponent);
    int high = 0, low = 0, infinities = 0;
    for (int i = part; i < end; i += parts) {
      Wide x = term(sum, i);
      float scaled = x.fraction * intBitsToFloat((max(x.exponent - top + 22, -100) + 127) << 23);
      int whole = int(scaled);
      high += whole;
      low += int((scaled - float(whole)) * 16777216.0);
      infinities |= x.infinities;
    }
    Wide total = widen(float(high) + float(low) / 16777216.0);
    result = vec4(total.fraction, float(total.exponent + top - 22), float(infinities), 0.0);
  }`;

function firstPass(inputs: string[], term: string): Shader {
  return {
    inputs,
    code: `${ARITHMETIC} Wide term(int sum, int i) { return ${term}; } ${ADD_BLOCK}`,
  };
}

export const FIRST_PASS: Record<Sum<unknown>['kind'], Shader> = {
  total: firstPass(['a'], 'widen(a(i))'),
  dot: firstPass(['a', 'b'], 'times(widen(a(i)), widen(b(i)))'),
  'absolute-dot': firstPass(['a', 'b'], 'magnitude(times(widen(a(i)), widen(b(i))))'),
};

export const LATER_PASS: Shader = {
  inputs: ['partials'],
  code: `${ARITHMETIC}
    uniform int inputRowsASum;
    Wide term(int sum, int i) {
      int width = partialsWidthAndOffset.x;
      vec4 texel = texelFetch(partialsTexels, ivec2(i % width, sum * inputRowsASum + i / width), 0);
      return Wide(texel.x, int(texel.y), int(texel.z));
    }
    ${ADD_BLOCK}`,
};
