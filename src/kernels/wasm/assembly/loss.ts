import { addProduct, loadLanes, storeLanes } from './lanes';

const LOG2_E: f32 = f32(Math.LOG2E);
/** ln 2 in two parts, the first short enough that its product with an exponent is exact. */
const LN2_HIGH: f32 = 355.0 / 512.0;
const LN2_LOW: f32 = f32(Math.LN2 - 355.0 / 512.0);
/** exp of this rounds to zero in float32. */
const EXP_VANISHES: f32 = -110;
const TWO_TO_MINUS_64: f32 = 1.0 / 4294967296.0 / 4294967296.0;

/** One step of Horner's rule: c + x·p. */
function horner(p: v128, x: v128, c: f32): v128 {
  return addProduct(f32x4.splat(c), x, p);
}

/** exp(x) for x ≤ 0, as 2ⁿ·exp(r) with |r| ≤ ½ ln 2 and the Taylor series of exp(r). */
function expOfNegative(exponent: v128): v128 {
  const x = f32x4.pmax(exponent, f32x4.splat(EXP_VANISHES));
  const n = f32x4.nearest(f32x4.mul(x, f32x4.splat(LOG2_E)));
  const r = addProduct(addProduct(x, n, f32x4.splat(-LN2_HIGH)), n, f32x4.splat(-LN2_LOW));
  let series = horner(f32x4.splat(1.0 / 5040), r, 1.0 / 720);
  series = horner(series, r, 1.0 / 120);
  series = horner(series, r, 1.0 / 24);
  series = horner(series, r, 1.0 / 6);
  series = horner(series, r, 1.0 / 2);
  series = horner(series, r, 1);
  series = horner(series, r, 1);
  // Scaling by 2ⁿ⁺⁶⁴ and then 2⁻⁶⁴ reaches the subnormal numbers, which have no exponent field.
  const power = i32x4.shl(i32x4.add(i32x4.trunc_sat_f32x4_s(n), i32x4.splat(127 + 64)), 23);
  return f32x4.mul(f32x4.mul(series, power), f32x4.splat(TWO_TO_MINUS_64));
}

/** ln(1 + x) for 0 ≤ x ≤ 1, as 2 artanh(s) = 2s(1 + s²/3 + s⁴/5 + …) with s = x/(2 + x). */
function log1pOfFraction(x: v128): v128 {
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

function logisticLanes(z: usize, y: usize, values: usize, slopes: usize, lanes: usize): void {
  const one = f32x4.splat(1);
  const minusY = f32x4.neg(loadLanes(y, lanes));
  const t = f32x4.mul(minusY, loadLanes(z, lanes));
  const isWrongSide = f32x4.gt(t, f32x4.splat(0));
  const decay = expOfNegative(f32x4.neg(f32x4.abs(t)));
  const sigmoid = f32x4.div(v128.bitselect(one, decay, isWrongSide), f32x4.add(one, decay));
  storeLanes(values, f32x4.add(v128.and(t, isWrongSide), log1pOfFraction(decay)), lanes);
  storeLanes(slopes, f32x4.mul(minusY, sigmoid), lanes);
}

function squaredLanes(z: usize, y: usize, values: usize, slopes: usize, lanes: usize): void {
  const residual = f32x4.sub(loadLanes(z, lanes), loadLanes(y, lanes));
  storeLanes(values, f32x4.mul(f32x4.mul(f32x4.splat(0.5), residual), residual), lanes);
  storeLanes(slopes, residual, lanes);
}

/** ln(1 + exp(−yz)) and its derivative in z. */
export function logisticLoss(z: usize, y: usize, rows: usize, values: usize, slopes: usize): void {
  let at: usize = 0;
  for (; at + 16 <= rows * 4; at += 16) {
    logisticLanes(z + at, y + at, values + at, slopes + at, 4);
  }
  for (; at < rows * 4; at += 4) logisticLanes(z + at, y + at, values + at, slopes + at, 1);
}

/** ½(z − y)² and its derivative in z. */
export function squaredLoss(z: usize, y: usize, rows: usize, values: usize, slopes: usize): void {
  let at: usize = 0;
  for (; at + 16 <= rows * 4; at += 16) {
    squaredLanes(z + at, y + at, values + at, slopes + at, 4);
  }
  for (; at < rows * 4; at += 4) squaredLanes(z + at, y + at, values + at, slopes + at, 1);
}
