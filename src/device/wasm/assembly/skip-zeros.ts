// Products of a row-major X that is mostly zeros, such as pixels or one-hot features. The other
// factor must be finite. Its rows, and those of the result, are 32 floats if wide and otherwise 16.
import { clear } from './copy';
import { addProduct, loadUpToFour } from './lanes';

export const CHUNK: usize = 64;

function zerosOfEight(x: usize): v128 {
  const zero = f32x4.splat(0);
  return i16x8.narrow_i32x4_s(f32x4.eq(v128.load(x), zero), f32x4.eq(v128.load(x, 16), zero));
}

/** A bit for each of the first floats, at most CHUNK of them, that is not zero. */
export function nonZeros(x: usize, available: usize): u64 {
  const count = min(available, CHUNK);
  let bits: u64 = 0;
  let i: usize = 0;
  for (; i + 16 <= count; i += 16) {
    const zeros = i8x16.narrow_i16x8_s(zerosOfEight(x + i * 4), zerosOfEight(x + i * 4 + 32));
    bits |= u64(i8x16.bitmask(zeros) ^ 0xffff) << u64(i);
  }
  for (; i < count; i++) bits |= u64(load<f32>(x + i * 4) !== 0) << u64(i);
  return bits;
}

function gatherRow(isWide: bool, x: usize, columns: usize, w: usize, out: usize): void {
  let sum0 = f32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let sum4 = sum0;
  let sum5 = sum0;
  let sum6 = sum0;
  let sum7 = sum0;
  for (let first: usize = 0; first < columns; first += CHUNK) {
    for (let bits = nonZeros(x + first * 4, columns - first); bits; bits &= bits - 1) {
      const column = first + usize(ctz(bits));
      const factor = v128.load32_splat(x + column * 4);
      const row = w + column * (isWide ? 128 : 64);
      sum0 = addProduct(sum0, factor, v128.load(row));
      sum1 = addProduct(sum1, factor, v128.load(row, 16));
      sum2 = addProduct(sum2, factor, v128.load(row, 32));
      sum3 = addProduct(sum3, factor, v128.load(row, 48));
      if (!isWide) continue;
      sum4 = addProduct(sum4, factor, v128.load(row, 64));
      sum5 = addProduct(sum5, factor, v128.load(row, 80));
      sum6 = addProduct(sum6, factor, v128.load(row, 96));
      sum7 = addProduct(sum7, factor, v128.load(row, 112));
    }
  }
  v128.store(out, sum0);
  v128.store(out, sum1, 16);
  v128.store(out, sum2, 32);
  v128.store(out, sum3, 48);
  if (!isWide) return;
  v128.store(out, sum4, 64);
  v128.store(out, sum5, 80);
  v128.store(out, sum6, 96);
  v128.store(out, sum7, 112);
}

function scatterRow(isWide: bool, x: usize, columns: usize, r: usize, out: usize): void {
  const r0 = v128.load(r);
  const r1 = v128.load(r, 16);
  const r2 = v128.load(r, 32);
  const r3 = v128.load(r, 48);
  const r4 = isWide ? v128.load(r, 64) : r0;
  const r5 = isWide ? v128.load(r, 80) : r0;
  const r6 = isWide ? v128.load(r, 96) : r0;
  const r7 = isWide ? v128.load(r, 112) : r0;
  for (let first: usize = 0; first < columns; first += CHUNK) {
    for (let bits = nonZeros(x + first * 4, columns - first); bits; bits &= bits - 1) {
      const column = first + usize(ctz(bits));
      const factor = v128.load32_splat(x + column * 4);
      const row = out + column * (isWide ? 128 : 64);
      v128.store(row, addProduct(v128.load(row), factor, r0));
      v128.store(row, addProduct(v128.load(row, 16), factor, r1), 16);
      v128.store(row, addProduct(v128.load(row, 32), factor, r2), 32);
      v128.store(row, addProduct(v128.load(row, 48), factor, r3), 48);
      if (!isWide) continue;
      v128.store(row, addProduct(v128.load(row, 64), factor, r4), 64);
      v128.store(row, addProduct(v128.load(row, 80), factor, r5), 80);
      v128.store(row, addProduct(v128.load(row, 96), factor, r6), 96);
      v128.store(row, addProduct(v128.load(row, 112), factor, r7), 112);
    }
  }
}

/** out = X·w. The stride counts floats. */
export function skippingMultiply(
  x: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  w: usize,
  isWide: bool,
  out: usize,
): void {
  for (let row: usize = 0; row < rows; row++, x += stride * 4) {
    if (isWide) gatherRow(true, x, columns, w, out + row * 128);
    else gatherRow(false, x, columns, w, out + row * 64);
  }
}

/** out = Xᵀ·r. The stride counts floats. */
export function skippingMultiplyTransposed(
  x: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  r: usize,
  isWide: bool,
  out: usize,
): void {
  clear(out, columns * (isWide ? 128 : 64));
  for (let row: usize = 0; row < rows; row++, x += stride * 4) {
    if (isWide) scatterRow(true, x, columns, r + row * 128, out);
    else scatterRow(false, x, columns, r + row * 64, out);
  }
}

export function isAllFinite(x: usize, length: usize): bool {
  // x − x is NaN, which has bits set, unless x is finite.
  let bits = f32x4.splat(0);
  for (let at: usize = 0; at < length; at += 4) {
    const value = loadUpToFour(x + at * 4, length - at);
    bits = v128.or(bits, f32x4.sub(value, value));
  }
  return !v128.any_true(bits);
}
