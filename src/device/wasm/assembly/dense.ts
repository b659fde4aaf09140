// Products with a row-major X. A few rows are taken at a time and used for every column of the
// operand, so X comes from memory once at any width. Short float32 sums are added in float64.
// Those rows lie far apart, so that each starts a long stream for the processor to prefetch.
import { clear } from './copy';
import { addPairTo, addProduct, addTo, highPair, loadLanes, lowPair } from './lanes';
import { transpose } from './transpose';

/** How much of a row is summed in float32. */
const RUN_BYTES: usize = 256;

/** [a₀ + a₁, a₂ + a₃, b₀ + b₁, b₂ + b₃] */
function addNeighbours(a: v128, b: v128): v128 {
  return f32x4.add(f32x4.shuffle(a, b, 0, 2, 4, 6), f32x4.shuffle(a, b, 1, 3, 5, 7));
}

/** The inner products of four rows with w. */
function dotFourRows(x0: usize, x1: usize, x2: usize, x3: usize, w: usize, bytes: usize): v128 {
  const inVectors = bytes & ~15;
  let low = f64x2.splat(0);
  let high = low;
  let at: usize = 0;
  while (at < inVectors) {
    let sum0 = f32x4.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (const end = min(at + RUN_BYTES, inVectors); at < end; at += 16) {
      const weights = v128.load(w + at);
      sum0 = addProduct(sum0, weights, v128.load(x0 + at));
      sum1 = addProduct(sum1, weights, v128.load(x1 + at));
      sum2 = addProduct(sum2, weights, v128.load(x2 + at));
      sum3 = addProduct(sum3, weights, v128.load(x3 + at));
    }
    const sums = addNeighbours(addNeighbours(sum0, sum1), addNeighbours(sum2, sum3));
    low = f64x2.add(low, lowPair(sums));
    high = f64x2.add(high, highPair(sums));
  }
  let dots = i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
  for (; at < bytes; at += 4) {
    let column = v128.load32_zero(x0 + at);
    column = v128.load32_lane(x1 + at, column, 1);
    column = v128.load32_lane(x2 + at, column, 2);
    column = v128.load32_lane(x3 + at, column, 3);
    dots = addProduct(dots, column, v128.load32_splat(w + at));
  }
  return dots;
}

/** out = X·w. Above width 1, `scratch` has room for a copy of w. */
export function denseMultiply(
  x: usize,
  rows: usize,
  columns: usize,
  w: usize,
  width: usize,
  scratch: usize,
  out: usize,
): void {
  if (width > 1) transpose<f32>(w, columns, width, scratch);
  const weights = width > 1 ? scratch : w;
  const bytes = columns * 4;
  const quarter = (rows + 3) / 4;
  for (let row0: usize = 0; row0 < quarter; row0++) {
    // Past the end, the last row is computed again.
    const row1 = min(row0 + quarter, rows - 1);
    const row2 = min(row0 + quarter * 2, rows - 1);
    const row3 = min(row0 + quarter * 3, rows - 1);
    const x0 = x + row0 * bytes;
    const x1 = x + row1 * bytes;
    const x2 = x + row2 * bytes;
    const x3 = x + row3 * bytes;
    for (let k: usize = 0; k < width; k++) {
      const dots = dotFourRows(x0, x1, x2, x3, weights + k * bytes, bytes);
      v128.store32_lane(out + (row0 * width + k) * 4, dots, 0);
      v128.store32_lane(out + (row1 * width + k) * 4, dots, 1);
      v128.store32_lane(out + (row2 * width + k) * 4, dots, 2);
      v128.store32_lane(out + (row3 * width + k) * 4, dots, 3);
    }
  }
}

function addRow(sum: v128, factor: v128, x: usize, lanes: usize): v128 {
  return addProduct(sum, factor, loadLanes(x, lanes));
}

/** Adds Σ rᵢ·(row i) over eight rows to float64 totals, `lanes` columns at a time. */
function addEightRows(
  x: usize,
  rowStride: usize,
  bytes: usize,
  r: usize,
  rStride: usize,
  totals: usize,
  lanes: usize,
): void {
  if (bytes === 0) return;
  const r0 = v128.load32_splat(r);
  const r1 = v128.load32_splat(r + rStride);
  const r2 = v128.load32_splat(r + rStride * 2);
  const r3 = v128.load32_splat(r + rStride * 3);
  const r4 = v128.load32_splat(r + rStride * 4);
  const r5 = v128.load32_splat(r + rStride * 5);
  const r6 = v128.load32_splat(r + rStride * 6);
  const r7 = v128.load32_splat(r + rStride * 7);
  for (let at: usize = 0; at < bytes; at += lanes * 4) {
    let entry = x + at;
    let sum = f32x4.mul(r0, loadLanes(entry, lanes));
    entry += rowStride;
    sum = addRow(sum, r1, entry, lanes);
    entry += rowStride;
    sum = addRow(sum, r2, entry, lanes);
    entry += rowStride;
    sum = addRow(sum, r3, entry, lanes);
    entry += rowStride;
    sum = addRow(sum, r4, entry, lanes);
    entry += rowStride;
    sum = addRow(sum, r5, entry, lanes);
    entry += rowStride;
    sum = addRow(sum, r6, entry, lanes);
    sum = addRow(sum, r7, entry + rowStride, lanes);
    if (lanes === 4) {
      addPairTo(totals + at * 2, lowPair(sum));
      addPairTo(totals + at * 2 + 16, highPair(sum));
    } else {
      addTo(totals + at * 2, f64(f32x4.extract_lane(sum, 0)));
    }
  }
}

/** Adds factor·(a row) to float64 totals. */
export function addOneRow(x: usize, bytes: usize, factor: f64, totals: usize): void {
  let at: usize = 0;
  for (; at + 8 <= bytes; at += 8) {
    addPairTo(totals + at * 2, f64x2.mul(f64x2.splat(factor), lowPair(v128.load64_zero(x + at))));
  }
  if (at < bytes) addTo(totals + at * 2, factor * f64(load<f32>(x + at)));
}

/** result = rᵀ·X, in float64. */
export function denseMultiplyTransposed(
  x: usize,
  rows: usize,
  columns: usize,
  r: usize,
  width: usize,
  result: usize,
): void {
  const bytes = columns * 4;
  const head = bytes & ~15;
  const tail = bytes - head;
  clear(result, columns * width * 8);
  const eighth = rows / 8;
  for (let row: usize = 0; row < eighth; row++) {
    const first = x + row * bytes;
    for (let k: usize = 0; k < width; k++) {
      const factors = r + (row * width + k) * 4;
      const totals = result + k * columns * 8;
      const stride = eighth * width * 4;
      addEightRows(first, eighth * bytes, head, factors, stride, totals, 4);
      addEightRows(first + head, eighth * bytes, tail, factors, stride, totals + head * 2, 1);
    }
  }
  for (let row = eighth * 8; row < rows; row++) {
    for (let k: usize = 0; k < width; k++) {
      const factor = f64(load<f32>(r + (row * width + k) * 4));
      addOneRow(x + row * bytes, bytes, factor, result + k * columns * 8);
    }
  }
}

/** Adds `count` float64 matrices, which lie end to end, into the first. Rounds its transpose. */
export function addTransposedParts(
  parts: usize,
  count: usize,
  rows: usize,
  columns: usize,
  out: usize,
): void {
  const bytes = rows * columns * 8;
  for (let part: usize = 1; part < count; part++) {
    const source = parts + part * bytes;
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) addPairTo(parts + at, v128.load(source + at));
    if (at < bytes) addTo(parts + at, load<f64>(source + at));
  }
  transpose<f64>(parts, rows, columns, out);
}
