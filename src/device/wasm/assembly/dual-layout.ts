// Prepares a copy of a CSR matrix for the dual kernels.
import { addRow, pairAt, valueAt } from './dual-rows';

/** Left empty beside place 0, so that two threads' halves share no cache line. */
const SPARE_PLACES = 16;

/**
 * Turns the column indices from each of `starts` to each of `ends` into places: multiples of `step`,
 * in the order in which the columns first occur. That leaves out the empty ones, and packs the common
 * ones into few cache lines. `placeOf` starts as zeros, so place 0 is no column's.
 */
export function placeColumns(
  starts: usize,
  ends: usize,
  rows: usize,
  indices: usize,
  step: i32,
  placeOf: usize,
  count: usize,
): void {
  let last = step * SPARE_PLACES;
  for (let row: usize = 0; row < rows; row++) {
    const end = indices + load<usize>(ends + row * 4) * 4;
    for (let at = indices + load<usize>(starts + row * 4) * 4; at < end; at += 4) {
      const slot = placeOf + load<usize>(at) * 4;
      let place = load<i32>(slot);
      // Without a branch, which would be mispredicted at most new columns.
      const isNew = -i32(place === 0);
      last += isNew & step;
      place |= isNew & last;
      store<i32>(slot, place);
      store<i32>(at, place);
    }
  }
  store<i32>(count, last / step);
}

function swap<T>(array: usize, a: usize, b: usize): void {
  const kept = load<T>(array + a * sizeof<T>());
  store<T>(array + a * sizeof<T>(), load<T>(array + b * sizeof<T>()));
  store<T>(array + b * sizeof<T>(), kept);
}

/** Moves a row's entries in columns below `cut` to its front, and returns where they end. */
function partition(
  indices: usize,
  values: usize,
  size: usize,
  from: usize,
  to: usize,
  cut: usize,
): usize {
  for (let entry = from; entry < to; entry++) {
    if (load<usize>(indices + entry * 4) >= cut) continue;
    swap<u32>(indices, entry, from);
    if (size === 4) swap<u32>(values, entry, from);
    else swap<u64>(values, entry, from);
    from++;
  }
  return from;
}

/** The same for a row in order. */
function bisect(indices: usize, from: usize, to: usize, cut: usize): usize {
  while (from < to) {
    const middle = (from + to) >> 1;
    if (load<usize>(indices + middle * 4) < cut) from = middle + 1;
    else to = middle;
  }
  return from;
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

/**
 * Writes ‖x‖² for each row, or −1 where it may repeat a column; and where its second half starts, at
 * the column `cut`. With a cut of 0 it has no second half.
 */
export function measureRows(
  pointers: usize,
  indices: usize,
  values: usize,
  size: usize,
  first: usize,
  count: usize,
  squares: usize,
  cut: usize,
  middles: usize,
): void {
  for (let row = first; row < first + count; row++) {
    let entry = load<usize>(pointers + row * 4);
    const to = load<usize>(pointers + row * 4, 4);
    let sum: f64 = -1;
    let middle = to;
    if (isRising(indices, entry, to)) {
      if (cut) middle = bisect(indices, entry, to, cut);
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
    } else if (cut) middle = partition(indices, values, size, entry, to, cut);
    store<usize>(middles + row * 4, middle);
    store<f64>(squares + row * 8, sum);
  }
}

/** Fills in what `measureRows` left, by adding each row up in `zeros`, which it leaves as it was. */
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
