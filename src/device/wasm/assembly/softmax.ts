// Each lane takes one row, so that no lane is idle whatever the number of classes.
import { storeLanes } from './lanes';
import { exp, log, log1pOfFraction } from './transcendental';

function gather(address: usize, stride: usize): v128 {
  const first = v128.load32_lane(address + stride, v128.load32_zero(address), 1);
  return v128.load32_lane(
    address + 3 * stride,
    v128.load32_lane(address + 2 * stride, first, 2),
    3,
  );
}

function scatter(address: usize, stride: usize, value: v128): void {
  v128.store32_lane(address, value, 0);
  v128.store32_lane(address + stride, value, 1);
  v128.store32_lane(address + 2 * stride, value, 2);
  v128.store32_lane(address + 3 * stride, value, 3);
}

/** Returns the losses of four rows `stride` bytes apart. At stride 0, they are all one row. */
function fourRows(
  z: usize,
  y: usize,
  slopes: usize,
  stride: usize,
  classes: usize,
  scratch: usize,
): v128 {
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  const labelMasks = scratch + 16 * classes;
  let largest = f32x4.splat(-Infinity);
  let labelMargin = zero;
  for (let k: usize = 0; k < classes; k++) {
    const margin = gather(z + 4 * k, stride);
    const isLabel = f32x4.ne(gather(y + 4 * k, stride), zero);
    largest = f32x4.pmax(largest, margin);
    labelMargin = v128.or(labelMargin, v128.and(margin, isLabel));
    v128.store(scratch + 16 * k, margin);
    v128.store(labelMasks + 16 * k, isLabel);
  }
  // The wrong classes are summed apart: 1 − p would lose them on a confident row.
  let wrong = zero;
  let right = zero;
  for (let k: usize = 0; k < classes; k++) {
    const odds = exp(f32x4.sub(v128.load(scratch + 16 * k), largest));
    const isLabel = v128.load(labelMasks + 16 * k);
    wrong = f32x4.add(wrong, v128.andnot(odds, isLabel));
    right = v128.or(right, v128.and(odds, isLabel));
    v128.store(scratch + 16 * k, odds);
  }
  const total = f32x4.add(wrong, right);
  const scale = f32x4.div(one, total);
  for (let k: usize = 0; k < classes; k++) {
    const odds = v128.load(scratch + 16 * k);
    const excess = v128.bitselect(f32x4.neg(wrong), odds, v128.load(labelMasks + 16 * k));
    scatter(slopes + 4 * k, stride, f32x4.mul(excess, scale));
  }
  const aboveOne = f32x4.add(wrong, f32x4.sub(right, one));
  const logTotal = v128.bitselect(log1pOfFraction(aboveOne), log(total), f32x4.lt(aboveOne, one));
  return f32x4.add(f32x4.sub(largest, labelMargin), logTotal);
}

/** `scratch` has 32 bytes a class. */
export function softmaxLoss(
  z: usize,
  y: usize,
  rows: usize,
  values: usize,
  slopes: usize,
  classes: usize,
  scratch: usize,
): void {
  let row: usize = 0;
  while (row < rows) {
    const lanes: usize = row + 4 <= rows ? 4 : 1;
    const at = row * classes * 4;
    const stride: usize = lanes === 4 ? 4 * classes : 0;
    const losses = fourRows(z + at, y + at, slopes + at, stride, classes, scratch);
    storeLanes(values + 4 * row, losses, lanes);
    row += lanes;
  }
}
