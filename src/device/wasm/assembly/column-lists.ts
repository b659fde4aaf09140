// The operations of columns.ts on a list of columns. Each entry has 32 bytes: the uint32 x, rows
// and count, four unused, and the float64 shift and factor or result.
import { add, dot, one, pair } from './columns';

const ENTRY: usize = 32;

function isDenseFour(entry: usize, end: usize): bool {
  if (entry + 4 * ENTRY > end) return false;
  const rows = load<u32>(entry, 4) | load<u32>(entry, 36);
  return (rows | load<u32>(entry, 68) | load<u32>(entry, 100)) === 0;
}

function storeTotal(entry: usize, sums: v128): void {
  store<f64>(entry, f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1), 24);
}

/** Four dense columns share their reads and writes of v, over the rows from `first` to `end`. */
function four(list: usize, first: usize, end: usize, isWide: bool, v: usize, adds: bool): void {
  const x0 = load<usize>(list);
  const x1 = load<usize>(list, 32);
  const x2 = load<usize>(list, 64);
  const x3 = load<usize>(list, 96);
  const shift0 = v128.load64_splat(list, 16);
  const shift1 = v128.load64_splat(list, 48);
  const shift2 = v128.load64_splat(list, 80);
  const shift3 = v128.load64_splat(list, 112);
  let a = adds ? v128.load64_splat(list, 24) : f64x2.splat(0);
  let b = adds ? v128.load64_splat(list, 56) : a;
  let c = adds ? v128.load64_splat(list, 88) : a;
  let d = adds ? v128.load64_splat(list, 120) : a;
  let at = first;
  for (; at + 2 <= end; at += 2) {
    const own = v128.load(v + (at << 3));
    const term0 = f64x2.mul(adds ? a : own, pair(x0, at, isWide, shift0));
    const term1 = f64x2.mul(adds ? b : own, pair(x1, at, isWide, shift1));
    const term2 = f64x2.mul(adds ? c : own, pair(x2, at, isWide, shift2));
    const term3 = f64x2.mul(adds ? d : own, pair(x3, at, isWide, shift3));
    if (adds) {
      const sum = f64x2.add(f64x2.add(term0, term1), f64x2.add(term2, term3));
      v128.store(v + (at << 3), f64x2.add(own, sum));
    } else {
      a = f64x2.add(a, term0);
      b = f64x2.add(b, term1);
      c = f64x2.add(c, term2);
      d = f64x2.add(d, term3);
    }
  }
  if (!adds) {
    storeTotal(list, a);
    storeTotal(list + ENTRY, b);
    storeTotal(list + 2 * ENTRY, c);
    storeTotal(list + 3 * ENTRY, d);
  }
  if (at === end) return;
  const last = v + (at << 3);
  for (let entry = list; entry < list + 4 * ENTRY; entry += ENTRY) {
    const value = one(load<usize>(entry), at, isWide) - load<f64>(entry, 16);
    const to = adds ? last : entry + 24;
    store<f64>(to, load<f64>(to) + value * load<f64>(adds ? entry + 24 : last));
  }
}

function dots(list: usize, length: usize, isWide: bool, v: usize, squares: bool): void {
  const end = list + length * ENTRY;
  for (let entry = list; entry < end; entry += ENTRY) {
    const count = load<usize>(entry, 8);
    if (!squares && isDenseFour(entry, end)) {
      four(entry, 0, count, isWide, v, false);
      entry += 3 * ENTRY;
    } else {
      const shift = load<f64>(entry, 16);
      const rows = load<usize>(entry, 4);
      store<f64>(entry, dot(load<usize>(entry), rows, count, isWide, shift, v, squares), 24);
    }
  }
}

/** Writes Σ xᵢvᵢ to each entry. */
export function listDots(list: usize, length: usize, isWide: bool, v: usize): void {
  if (isWide) dots(list, length, true, v, false);
  else dots(list, length, false, v, false);
}

/** Writes Σ xᵢ²vᵢ to each entry. */
export function listSquares(list: usize, length: usize, isWide: bool, v: usize): void {
  if (isWide) dots(list, length, true, v, true);
  else dots(list, length, false, v, true);
}

function addAll(
  list: usize,
  length: usize,
  isWide: bool,
  v: usize,
  first: usize,
  rows: usize,
): void {
  const end = list + length * ENTRY;
  for (let entry = list; entry < end; entry += ENTRY) {
    if (isDenseFour(entry, end)) {
      four(entry, first, first + rows, isWide, v, true);
      entry += 3 * ENTRY;
    } else {
      const indices = load<usize>(entry, 4);
      const count = indices ? load<usize>(entry, 8) : rows;
      const x = load<usize>(entry) + first * (isWide ? 8 : 4);
      const factor = load<f64>(entry, 24);
      add(x, indices, count, isWide, load<f64>(entry, 16), v + (first << 3), factor, 0, false);
    }
  }
}

/** v += Σ factor·x, over some rows. With a sparse column, those must be all the rows. */
export function listAdd(
  list: usize,
  length: usize,
  isWide: bool,
  v: usize,
  first: usize,
  rows: usize,
): void {
  if (isWide) addAll(list, length, true, v, first, rows);
  else addAll(list, length, false, v, first, rows);
}

/** Writes a panel of float64 columns, `stride` apart: hᵢxᵢ for some rows of dense columns. */
export function listStretch(
  list: usize,
  length: usize,
  isWide: bool,
  h: usize,
  first: usize,
  rows: usize,
  out: usize,
  stride: usize,
): void {
  for (let k: usize = 0; k < length; k++) {
    const x = load<usize>(list + k * ENTRY);
    const shifts = v128.load64_splat(list + k * ENTRY, 16);
    const to = out + ((k * stride) << 3);
    let at: usize = 0;
    for (; at + 2 <= rows; at += 2) {
      const factors = v128.load(h + ((first + at) << 3));
      v128.store(to + (at << 3), f64x2.mul(factors, pair(x, first + at, isWide, shifts)));
    }
    if (at === rows) continue;
    const value = one(x, first + at, isWide) - f64x2.extract_lane(shifts, 0);
    store<f64>(to + (at << 3), value * load<f64>(h + ((first + at) << 3)));
  }
}
