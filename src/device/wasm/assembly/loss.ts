import { loadLanes, storeLanes } from './lanes';
import { exp, log1pOfFraction } from './transcendental';

const SQUARED = 0;
const HUBER = 1;
const POISSON = 2;
const LOGISTIC = 3;
const SQUARED_HINGE = 4;

function lossOfLanes(
  kind: i32,
  z: v128,
  y: v128,
  delta: f32,
  values: usize,
  slopes: usize,
  lanes: usize,
): void {
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  let value = zero;
  let slope = zero;
  if (kind === SQUARED) {
    slope = f32x4.sub(z, y);
    value = f32x4.mul(f32x4.mul(f32x4.splat(0.5), slope), slope);
  } else if (kind === HUBER) {
    const residual = f32x4.sub(z, y);
    slope = f32x4.pmin(f32x4.pmax(residual, f32x4.splat(-delta)), f32x4.splat(delta));
    value = f32x4.mul(slope, f32x4.sub(residual, f32x4.mul(f32x4.splat(0.5), slope)));
  } else if (kind === POISSON) {
    const mean = exp(z);
    value = f32x4.sub(mean, f32x4.mul(y, z));
    slope = f32x4.sub(mean, y);
  } else if (kind === LOGISTIC) {
    const t = f32x4.mul(f32x4.neg(y), z);
    const isWrongSide = f32x4.gt(t, zero);
    const decay = exp(f32x4.neg(f32x4.abs(t)));
    const sigmoid = f32x4.div(v128.bitselect(one, decay, isWrongSide), f32x4.add(one, decay));
    value = f32x4.add(v128.and(t, isWrongSide), log1pOfFraction(decay));
    slope = f32x4.mul(f32x4.neg(y), sigmoid);
  } else {
    const shortfall = f32x4.pmax(f32x4.sub(one, f32x4.mul(y, z)), zero);
    value = f32x4.mul(shortfall, shortfall);
    slope = f32x4.mul(f32x4.mul(f32x4.splat(-2), y), shortfall);
  }
  storeLanes(values, value, lanes);
  storeLanes(slopes, slope, lanes);
}

function eachRow(
  kind: i32,
  z: usize,
  y: usize,
  rows: usize,
  values: usize,
  slopes: usize,
  delta: f32 = 0,
): void {
  let at: usize = 0;
  for (; at + 16 <= rows * 4; at += 16) {
    lossOfLanes(
      kind,
      loadLanes(z + at, 4),
      loadLanes(y + at, 4),
      delta,
      values + at,
      slopes + at,
      4,
    );
  }
  for (; at < rows * 4; at += 4) {
    lossOfLanes(
      kind,
      loadLanes(z + at, 1),
      loadLanes(y + at, 1),
      delta,
      values + at,
      slopes + at,
      1,
    );
  }
}

export function squaredLoss(z: usize, y: usize, rows: usize, values: usize, slopes: usize): void {
  eachRow(SQUARED, z, y, rows, values, slopes);
}

export function huberLoss(
  z: usize,
  y: usize,
  rows: usize,
  values: usize,
  slopes: usize,
  delta: f32,
): void {
  eachRow(HUBER, z, y, rows, values, slopes, delta);
}

export function poissonLoss(z: usize, y: usize, rows: usize, values: usize, slopes: usize): void {
  eachRow(POISSON, z, y, rows, values, slopes);
}

export function logisticLoss(z: usize, y: usize, rows: usize, values: usize, slopes: usize): void {
  eachRow(LOGISTIC, z, y, rows, values, slopes);
}

export function squaredHingeLoss(
  z: usize,
  y: usize,
  rows: usize,
  values: usize,
  slopes: usize,
): void {
  eachRow(SQUARED_HINGE, z, y, rows, values, slopes);
}
