// Sums along one axis of a row-major matrix, added in float64 and rounded once.
import { clear } from './copy';
import { addOneRow } from './dense';
import { lowPair } from './lanes';

function addPairAt(sum: v128, address: usize): v128 {
  return f64x2.add(sum, lowPair(v128.load64_zero(address)));
}

export function sumRows(x: usize, rows: usize, columns: usize, divisor: f64, out: usize): void {
  const bytes = columns * 4;
  for (let row: usize = 0; row < rows; row++) {
    const start = x + row * bytes;
    let sum0 = f64x2.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    let at: usize = 0;
    for (; at + 32 <= bytes; at += 32) {
      sum0 = addPairAt(sum0, start + at);
      sum1 = addPairAt(sum1, start + at + 8);
      sum2 = addPairAt(sum2, start + at + 16);
      sum3 = addPairAt(sum3, start + at + 24);
    }
    const pair = f64x2.add(f64x2.add(sum0, sum1), f64x2.add(sum2, sum3));
    let total = f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
    for (; at < bytes; at += 4) total += f64(load<f32>(start + at));
    store<f32>(out + row * 4, f32(total / divisor));
  }
}

/** `scratch` has room for one row in float64. */
export function sumColumns(
  x: usize,
  rows: usize,
  columns: usize,
  divisor: f64,
  scratch: usize,
  out: usize,
): void {
  const bytes = columns * 4;
  clear(scratch, bytes * 2);
  for (let row: usize = 0; row < rows; row++) addOneRow(x + row * bytes, bytes, 1, scratch);
  for (let at: usize = 0; at < bytes; at += 4) {
    store<f32>(out + at, f32(load<f64>(scratch + at * 2) / divisor));
  }
}
