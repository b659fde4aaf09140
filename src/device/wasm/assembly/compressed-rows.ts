// Rows without their zeros. An entry is a float32 and its column; `starts` holds the index of each
// row's first entry, and one more. A strip of the other factor has up to 16 `lanes`.
import { clear } from './copy';
import { addPairTo, addProduct, highPair, loadUpToFour, lowPair, storeUpToFour } from './lanes';
import { CHUNK, nonZeros } from './skip-zeros';

const ENTRY_BYTES: usize = 8;
const COLUMN: usize = 4;
/** How many entries of a row, or rows of a column, are summed in float32. */
const RUN: usize = 512;

export function countNonZeros(x: usize, rows: usize, columns: usize, counts: usize): void {
  for (let row: usize = 0; row < rows; row++, x += columns * 4) {
    let count: u64 = 0;
    for (let first: usize = 0; first < columns; first += CHUNK) {
      count += popcnt(nonZeros(x + first * 4, columns - first));
    }
    store<u32>(counts + row * 4, u32(count));
  }
}

export function compressRows(
  x: usize,
  rows: usize,
  columns: usize,
  starts: usize,
  entries: usize,
): void {
  let entry = entryOf(starts, 0, entries);
  for (let row: usize = 0; row < rows; row++, x += columns * 4) {
    for (let first: usize = 0; first < columns; first += CHUNK) {
      for (let bits = nonZeros(x + first * 4, columns - first); bits; bits &= bits - 1) {
        const column = first + usize(ctz(bits));
        store<u32>(entry, load<u32>(x + column * 4));
        store<usize>(entry, column, COLUMN);
        entry += ENTRY_BYTES;
      }
    }
  }
}

function entryOf(starts: usize, row: usize, entries: usize): usize {
  return entries + load<usize>(starts + row * 4) * ENTRY_BYTES;
}

function addToResult(out: usize, sum: v128, lanes: usize, isFirst: bool): void {
  storeUpToFour(out, isFirst ? sum : f32x4.add(sum, loadUpToFour(out, lanes)), lanes);
}

/** Two entries at a turn, so that the chain of additions is half as long. */
function gatherRun(
  vectors: usize,
  entry: usize,
  end: usize,
  w: usize,
  lanes: usize,
  out: usize,
  isFirst: bool,
): void {
  let sum0 = f32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  if ((end - entry) & ENTRY_BYTES) {
    const a = v128.load32_splat(entry);
    const u = w + load<usize>(entry, COLUMN) * vectors * 16;
    sum0 = f32x4.mul(a, v128.load(u));
    if (vectors > 1) sum1 = f32x4.mul(a, v128.load(u, 16));
    if (vectors > 2) sum2 = f32x4.mul(a, v128.load(u, 32));
    if (vectors > 3) sum3 = f32x4.mul(a, v128.load(u, 48));
    entry += ENTRY_BYTES;
  }
  for (; entry < end; entry += 2 * ENTRY_BYTES) {
    const a = v128.load32_splat(entry);
    const b = v128.load32_splat(entry, ENTRY_BYTES);
    const u = w + load<usize>(entry, COLUMN) * vectors * 16;
    const v = w + load<usize>(entry, ENTRY_BYTES + COLUMN) * vectors * 16;
    sum0 = addTwo(sum0, a, v128.load(u), b, v128.load(v));
    if (vectors > 1) sum1 = addTwo(sum1, a, v128.load(u, 16), b, v128.load(v, 16));
    if (vectors > 2) sum2 = addTwo(sum2, a, v128.load(u, 32), b, v128.load(v, 32));
    if (vectors > 3) sum3 = addTwo(sum3, a, v128.load(u, 48), b, v128.load(v, 48));
  }
  addToResult(out, sum0, lanes, isFirst);
  if (vectors > 1) addToResult(out + 16, sum1, lanes - 4, isFirst);
  if (vectors > 2) addToResult(out + 32, sum2, lanes - 8, isFirst);
  if (vectors > 3) addToResult(out + 48, sum3, lanes - 12, isFirst);
}

/** sum + (a·u + b·v) */
function addTwo(sum: v128, a: v128, u: v128, b: v128, v: v128): v128 {
  return f32x4.add(sum, addProduct(f32x4.mul(a, u), b, v));
}

/** out = X·w, where the rows of w are padded to whole vectors. The stride counts floats. */
export function compressedMultiply(
  starts: usize,
  rows: usize,
  entries: usize,
  w: usize,
  lanes: usize,
  out: usize,
  outStride: usize,
): void {
  for (let row: usize = 0; row < rows; row++, out += outStride * 4) {
    let entry = entryOf(starts, row, entries);
    const rowEnd = entryOf(starts, row + 1, entries);
    let isFirst = true;
    do {
      const end = entry + min(rowEnd - entry, RUN * ENTRY_BYTES);
      if (lanes > 12) gatherRun(4, entry, end, w, lanes, out, isFirst);
      else if (lanes > 8) gatherRun(3, entry, end, w, lanes, out, isFirst);
      else if (lanes > 4) gatherRun(2, entry, end, w, lanes, out, isFirst);
      else gatherRun(1, entry, end, w, lanes, out, isFirst);
      entry = end;
      isFirst = false;
    } while (entry < rowEnd);
  }
}

function scatterRow(
  vectors: usize,
  entry: usize,
  end: usize,
  r: usize,
  lanes: usize,
  sums: usize,
): void {
  const r0 = loadUpToFour(r, lanes);
  const r1 = vectors > 1 ? loadUpToFour(r + 16, lanes - 4) : r0;
  const r2 = vectors > 2 ? loadUpToFour(r + 32, lanes - 8) : r0;
  const r3 = vectors > 3 ? loadUpToFour(r + 48, lanes - 12) : r0;
  for (; entry < end; entry += ENTRY_BYTES) {
    const a = v128.load32_splat(entry);
    const to = sums + load<usize>(entry, COLUMN) * vectors * 16;
    v128.store(to, addProduct(v128.load(to), a, r0));
    if (vectors > 1) v128.store(to, addProduct(v128.load(to, 16), a, r1), 16);
    if (vectors > 2) v128.store(to, addProduct(v128.load(to, 32), a, r2), 32);
    if (vectors > 3) v128.store(to, addProduct(v128.load(to, 48), a, r3), 48);
  }
}

/** totals = Xᵀ·r in float64, in rows padded to whole vectors. `run` has room for it in float32. */
export function compressedMultiplyTransposed(
  starts: usize,
  rows: usize,
  entries: usize,
  columns: usize,
  r: usize,
  lanes: usize,
  rStride: usize,
  run: usize,
  totals: usize,
): void {
  const bytes = columns * ((lanes + 3) & ~3) * 4;
  clear(totals, bytes * 2);
  for (let row: usize = 0; row < rows; ) {
    clear(run, bytes);
    for (const last = min(row + RUN, rows); row < last; row++, r += rStride * 4) {
      const entry = entryOf(starts, row, entries);
      const end = entryOf(starts, row + 1, entries);
      if (lanes > 12) scatterRow(4, entry, end, r, lanes, run);
      else if (lanes > 8) scatterRow(3, entry, end, r, lanes, run);
      else if (lanes > 4) scatterRow(2, entry, end, r, lanes, run);
      else scatterRow(1, entry, end, r, lanes, run);
    }
    for (let at: usize = 0; at < bytes; at += 16) {
      const sums = v128.load(run + at);
      addPairTo(totals + at * 2, lowPair(sums));
      addPairTo(totals + at * 2 + 16, highPair(sums));
    }
  }
}
