import { loadLanes, storeLanes } from './lanes';
import { exp, log1pOfFraction } from './transcendental';

function logisticLanes(z: usize, y: usize, values: usize, slopes: usize, lanes: usize): void {
  const one = f32x4.splat(1);
  const minusY = f32x4.neg(loadLanes(y, lanes));
  const t = f32x4.mul(minusY, loadLanes(z, lanes));
  const isWrongSide = f32x4.gt(t, f32x4.splat(0));
  const decay = exp(f32x4.neg(f32x4.abs(t)));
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
