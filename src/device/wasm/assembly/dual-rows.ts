// Sparse rows against float64 vectors. An entry's `place` is the byte offset of its column in such a
// vector, and its value takes `size` bytes: 4 or 8.
import { addTo } from './lanes';

function valueAt(values: usize, size: usize, entry: usize): f64 {
  return size === 4 ? f64(load<f32>(values + entry * 4)) : load<f64>(values + entry * 8);
}

/** The values of an entry and the next, `ahead` entries on from an address. */
function pairAt(value: usize, size: usize, ahead: usize): v128 {
  return size === 4
    ? f64x2.promote_low_f32x4(v128.load64_zero(value + ahead * 4))
    : v128.load(value + ahead * 8);
}

function gatherPair(w: usize, first: usize, second: usize): v128 {
  return v128.load64_lane(w + second, v128.load64_zero(w + first), 1);
}

function dotOf(places: usize, values: usize, size: usize, from: usize, to: usize, w: usize): f64 {
  let low = f64x2.splat(0);
  let high = low;
  let place = places + from * 4;
  let value = values + from * size;
  for (const end = place + ((to - from) & ~3) * 4; place < end; place += 16, value += size * 4) {
    const a = gatherPair(w, load<usize>(place), load<usize>(place, 4));
    const b = gatherPair(w, load<usize>(place, 8), load<usize>(place, 12));
    low = f64x2.add(low, f64x2.mul(a, pairAt(value, size, 0)));
    high = f64x2.add(high, f64x2.mul(b, pairAt(value, size, 2)));
  }
  low = f64x2.add(low, high);
  let sum = f64x2.extract_lane(low, 0) + f64x2.extract_lane(low, 1);
  for (const end = places + to * 4; place < end; place += 4, value += size) {
    sum += valueAt(value, size, 0) * load<f64>(w + load<usize>(place));
  }
  return sum;
}

/** x·w, for the row x with these entries. */
export function rowDot(
  places: usize,
  values: usize,
  size: usize,
  from: usize,
  to: usize,
  w: usize,
): f64 {
  return size === 4 ? dotOf(places, values, 4, from, to, w) : dotOf(places, values, 8, from, to, w);
}

function addOf(
  places: usize,
  values: usize,
  size: usize,
  from: usize,
  to: usize,
  factor: f64,
  w: usize,
): void {
  const factors = f64x2.splat(factor);
  let place = places + from * 4;
  let value = values + from * size;
  for (const end = place + ((to - from) & ~3) * 4; place < end; place += 16, value += size * 4) {
    const a = f64x2.mul(factors, pairAt(value, size, 0));
    const b = f64x2.mul(factors, pairAt(value, size, 2));
    // One at a time, since a row may repeat a column.
    addTo(w + load<usize>(place), f64x2.extract_lane(a, 0));
    addTo(w + load<usize>(place, 4), f64x2.extract_lane(a, 1));
    addTo(w + load<usize>(place, 8), f64x2.extract_lane(b, 0));
    addTo(w + load<usize>(place, 12), f64x2.extract_lane(b, 1));
  }
  for (const end = places + to * 4; place < end; place += 4, value += size) {
    addTo(w + load<usize>(place), factor * valueAt(value, size, 0));
  }
}

/** w += factor·x */
export function addRow(
  places: usize,
  values: usize,
  size: usize,
  from: usize,
  to: usize,
  factor: f64,
  w: usize,
): void {
  if (size === 4) addOf(places, values, 4, from, to, factor, w);
  else addOf(places, values, 8, from, to, factor, w);
}

/**
 * Turns column indices into places, in the order in which the columns first occur. That leaves out
 * the empty ones, and packs the common ones into few cache lines. `placeOf` starts as zeros, so
 * place 0 is no column's.
 */
export function placeColumns(indices: usize, entries: usize, placeOf: usize, count: usize): void {
  let last: usize = 0;
  for (const end = indices + entries * 4; indices < end; indices += 4) {
    const slot = placeOf + load<usize>(indices) * 4;
    let place = load<usize>(slot);
    // Without a branch, which would be mispredicted at most new columns.
    const isNew = usize(0) - usize(place === 0);
    last += isNew & 8;
    place |= isNew & last;
    store<usize>(slot, place);
    store<usize>(indices, place);
  }
  store<usize>(count, last / 8 + 1);
}

/** Whether the indices rise, which rules out repeats. */
function isRising(indices: usize, from: usize, to: usize): bool {
  let at = indices + from * 4;
  const end = indices + to * 4;
  let rises = i32x4.splat(-1);
  for (; at + 20 <= end; at += 16) {
    rises = v128.and(rises, i32x4.lt_s(v128.load(at), v128.load(at, 4)));
  }
  for (; at + 8 <= end; at += 4) if (load<i32>(at) >= load<i32>(at, 4)) return false;
  return i32x4.all_true(rises);
}

/** ‖x‖² for each row, or −1 where it may repeat a column. Before `placeColumns`. */
export function squareRows(
  pointers: usize,
  indices: usize,
  values: usize,
  size: usize,
  first: usize,
  count: usize,
  squares: usize,
): void {
  for (let row = first; row < first + count; row++) {
    let entry = load<usize>(pointers + row * 4);
    const to = load<usize>(pointers + row * 4, 4);
    let sum: f64 = -1;
    if (isRising(indices, entry, to)) {
      let low = f64x2.splat(0);
      let high = low;
      for (; entry + 4 <= to; entry += 4) {
        const a = pairAt(values + entry * size, size, 0);
        const b = pairAt(values + entry * size, size, 2);
        low = f64x2.add(low, f64x2.mul(a, a));
        high = f64x2.add(high, f64x2.mul(b, b));
      }
      low = f64x2.add(low, high);
      sum = f64x2.extract_lane(low, 0) + f64x2.extract_lane(low, 1);
      for (; entry < to; entry++)
        sum += valueAt(values, size, entry) * valueAt(values, size, entry);
    }
    store<f64>(squares + row * 8, sum);
  }
}

/** Fills in what `squareRows` left, by adding each row up in `zeros`, which it leaves as it was. */
export function squareUnsortedRows(
  pointers: usize,
  places: usize,
  values: usize,
  size: usize,
  rows: usize,
  squares: usize,
  zeros: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    if (load<f64>(squares + row * 8) >= 0) continue;
    const from = load<usize>(pointers + row * 4);
    const to = load<usize>(pointers + row * 4, 4);
    addRow(places, values, size, from, to, 1, zeros);
    let sum: f64 = 0;
    for (let entry = from; entry < to; entry++) {
      const at = zeros + load<usize>(places + entry * 4);
      sum += load<f64>(at) * load<f64>(at);
      store<f64>(at, 0);
    }
    store<f64>(squares + row * 8, sum);
  }
}
