import { addProduct } from './lanes';

const LOG2_E: f32 = f32(Math.LOG2E);
/** ln 2 in two parts, the first short enough that its product with an exponent is exact. */
const LN2_HIGH: f32 = 355.0 / 512.0;
const LN2_LOW: f32 = f32(Math.LN2 - 355.0 / 512.0);
/** In float32, exp of these rounds to zero and to infinity, and tanh to one. */
const EXP_VANISHES: f32 = -110;
const EXP_OVERFLOWS: f32 = 90;
const TANH_SATURATES: f32 = 10;
/** Adding 1.5·2²³ rounds to an integer, and leaves that integer in the lowest bits. */
const ROUNDER: f32 = 12582912;
const SMALLEST_NORMAL: f32 = f32.MIN_NORMAL_VALUE;
const BITS_OF_ONE: i32 = 127 << 23;
const BITS_OF_ROOT_HALF: i32 = 0x3f3504f3;

/** One step of Horner's rule: c + x·p. */
function horner(p: v128, x: v128, c: f32): v128 {
  return addProduct(f32x4.splat(c), x, p);
}

/** ROUNDER + n, for the integer n nearest to x/ln 2. */
function doublings(x: v128): v128 {
  return horner(f32x4.splat(LOG2_E), x, ROUNDER);
}

/** exp(r) − 1 by its Taylor series, for r = x − n ln 2, which is at most ½ ln 2 in size. */
function expm1OfRemainder(x: v128, rounded: v128): v128 {
  const n = f32x4.sub(rounded, f32x4.splat(ROUNDER));
  const r = addProduct(addProduct(x, n, f32x4.splat(-LN2_HIGH)), n, f32x4.splat(-LN2_LOW));
  let series = horner(f32x4.splat(1.0 / 5040), r, 1.0 / 720);
  series = horner(series, r, 1.0 / 120);
  series = horner(series, r, 1.0 / 24);
  series = horner(series, r, 1.0 / 6);
  series = horner(series, r, 1.0 / 2);
  return f32x4.mul(horner(series, r, 1), r);
}

/** 2ⁿ, for the n in the lowest nine bits. */
function powerOfTwo(n: v128): v128 {
  return i32x4.add(i32x4.shl(n, 23), i32x4.splat(BITS_OF_ONE));
}

export function exp(exponent: v128): v128 {
  const x = f32x4.pmin(f32x4.pmax(exponent, f32x4.splat(EXP_VANISHES)), f32x4.splat(EXP_OVERFLOWS));
  const rounded = doublings(x);
  const fraction = f32x4.add(expm1OfRemainder(x, rounded), f32x4.splat(1));
  // Scaling in two halves reaches the subnormal numbers and infinity.
  const half = i32x4.shr_s(rounded, 1);
  return f32x4.mul(f32x4.mul(fraction, powerOfTwo(half)), powerOfTwo(i32x4.sub(rounded, half)));
}

/** e/(e + 2) with e = exp(2|x|) − 1, which keeps its relative accuracy near zero. */
export function tanh(x: v128): v128 {
  const size = f32x4.abs(x);
  const capped = f32x4.pmin(size, f32x4.splat(TANH_SATURATES));
  const twice = f32x4.add(capped, capped);
  const rounded = doublings(twice);
  const power = powerOfTwo(rounded);
  const e = addProduct(f32x4.sub(power, f32x4.splat(1)), power, expm1OfRemainder(twice, rounded));
  return v128.or(f32x4.div(e, f32x4.add(e, f32x4.splat(2))), v128.xor(x, size));
}

export function sigmoid(x: v128): v128 {
  const one = f32x4.splat(1);
  const decay = exp(f32x4.neg(f32x4.abs(x)));
  return f32x4.div(v128.bitselect(one, decay, f32x4.gt(x, f32x4.splat(0))), f32x4.add(one, decay));
}

/** ln(1 + x) for −½ ≤ x ≤ 1, as 2 artanh(s) = 2s(1 + s²/3 + s⁴/5 + …) with s = x/(2 + x). */
export function log1pOfFraction(x: v128): v128 {
  const twiceS = f32x4.div(x, horner(f32x4.splat(0.5), x, 1));
  const square = f32x4.mul(f32x4.mul(twiceS, twiceS), f32x4.splat(0.25));
  let series = horner(f32x4.splat(1.0 / 15), square, 1.0 / 13);
  series = horner(series, square, 1.0 / 11);
  series = horner(series, square, 1.0 / 9);
  series = horner(series, square, 1.0 / 7);
  series = horner(series, square, 1.0 / 5);
  series = horner(series, square, 1.0 / 3);
  return addProduct(twiceS, twiceS, f32x4.mul(series, square));
}

/** n ln 2 + ln m, where x = 2ⁿ·m and √½ ≤ m < √2. */
export function log(x: v128): v128 {
  const zero = f32x4.splat(0);
  const isTiny = f32x4.lt(x, f32x4.splat(SMALLEST_NORMAL));
  const normal = v128.bitselect(f32x4.mul(x, f32x4.splat(f32(1 << 23))), x, isTiny);
  const exponent = i32x4.shr_s(i32x4.sub(normal, i32x4.splat(BITS_OF_ROOT_HALF)), 23);
  const m = i32x4.sub(normal, i32x4.shl(exponent, 23));
  const n = f32x4.convert_i32x4_s(i32x4.sub(exponent, v128.and(isTiny, i32x4.splat(23))));
  const small = addProduct(log1pOfFraction(f32x4.sub(m, f32x4.splat(1))), n, f32x4.splat(LN2_LOW));
  const infinity = f32x4.splat(Infinity);
  // The square root agrees with the logarithm below zero, at infinity and at NaN.
  const special = v128.bitselect(f32x4.neg(infinity), f32x4.sqrt(x), f32x4.eq(x, zero));
  const isOrdinary = v128.and(f32x4.gt(x, zero), f32x4.lt(x, infinity));
  return v128.bitselect(addProduct(small, n, f32x4.splat(LN2_HIGH)), special, isOrdinary);
}
