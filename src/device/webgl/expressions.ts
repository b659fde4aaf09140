// The elementwise ops that a formula's shader computes itself.
import type { ElementwiseOp } from '../../compiler/elementwise.js';

export const FUNCTIONS = `
  #define INFINITY uintBitsToFloat(0x7f800000u)
  #define NOT_A_NUMBER uintBitsToFloat(0x7fc00000u)
  // GLSL lets isnan, min, max and exp ignore a NaN.
  float unlessNaN(float x, float y) { return (floatBitsToInt(x) & 0x7fffffff) > 0x7f800000 ? x : y; }
  // Near 0 as 2 atanh(x / (2 + x)), since log(1.0 + x) would lose a small x.
  float log1p(float x) {
    if (!(x > -0.5 && x <= 1.0)) return unlessNaN(x, log(1.0 + x));
    float s = x / (2.0 + x);
    float series = 0.0;
    for (float power = 13.0; power > 0.0; power -= 2.0) series = series * s * s + 2.0 / power;
    // Not s * series: s is flushed to zero while x is still in range.
    return x * (series / (2.0 + x));
  }`;

/** In the operands $0, $1 and $2. */
const EXPRESSIONS: Partial<Record<ElementwiseOp, string>> = {
  add: '$0 + $1',
  sub: '$0 - $1',
  mul: '$0 * $1',
  div: '$0 / $1',
  neg: '-$0',
  abs: 'abs($0)',
  min: 'unlessNaN($0, unlessNaN($1, min($0, $1)))',
  max: 'unlessNaN($0, unlessNaN($1, max($0, $1)))',
  sqrt: '$0 < 0.0 ? NOT_A_NUMBER : unlessNaN($0, sqrt($0))',
  floor: 'unlessNaN($0, floor($0))',
  less: 'float($0 < $1)',
  lessEqual: 'float($0 <= $1)',
  equal: 'float($0 == $1)',
  and: 'float($0 != 0.0 && $1 != 0.0)',
  or: 'float($0 != 0.0 || $1 != 0.0)',
  not: 'float($0 == 0.0)',
  select: '$0 != 0.0 ? $1 : $2',
  exp: 'unlessNaN($0, exp($0))',
  log: '$0 < 0.0 ? NOT_A_NUMBER : $0 == 0.0 ? -INFINITY : unlessNaN($0, log($0))',
  log1p: 'log1p($0)',
  sigmoid: 'unlessNaN($0, exp(min($0, 0.0)) / (1.0 + exp(-abs($0))))',
  softplus: 'unlessNaN($0, max($0, 0.0) + log1p(exp(-abs($0))))',
};

export const hasExpression = (op: ElementwiseOp): boolean => op in EXPRESSIONS;

export const expressionOf = (op: ElementwiseOp, operands: readonly string[]): string =>
  (EXPRESSIONS[op] as string).replace(/\$(\d)/g, (_, at) => operands[at]);
