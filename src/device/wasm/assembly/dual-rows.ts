// Sparse rows against float64 vectors. An entry's `place` is the signed byte offset of its column in
// such a vector, and its value takes `size` bytes: 4 or 8.
import { addTo } from './lanes';

export function valueAt(values: usize, size: usize, entry: usize): f64 {
  return size === 4 ? f64(load<f32>(values + entry * 4)) : load<f64>(values + entry * 8);
}

/** The values of an entry and the next, `ahead` entries on from an address. */
export function pairAt(value: usize, size: usize, ahead: usize): v128 {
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
