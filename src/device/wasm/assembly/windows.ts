// Work on windows in which each channel stands alone. Tap t of window i is a vector of `channels`
// floats at x + starts[i] + taps[t]. `rows` has such a vector for each window, and `weights` for
// each tap.
import { clear } from './copy';
import {
  addPairTo,
  addProduct,
  addTo,
  highPair,
  loadUpToFour,
  lowPair,
  storeUpToFour,
} from './lanes';

/** How many windows are summed in float32. */
const RUN: usize = 64;

/** Extends a table of `filled` offsets to `times` as many, each repeat `step` beyond the last. */
export function repeatOffsets(table: usize, filled: usize, times: usize, step: usize): void {
  for (let i = filled; i < filled * times; i++) {
    store<usize>(table + i * 4, offset(table, i - filled) + step);
  }
}

function offset(table: usize, index: usize): usize {
  return load<usize>(table + index * 4);
}

function addLanesTo(address: usize, value: v128, lanes: usize): void {
  storeUpToFour(address, f32x4.add(loadUpToFour(address, lanes), value), lanes);
}

enum Work {
  Spread,
  Maximum,
  SpreadToMaximum,
}

/** The channels from byte `at` of one window, `lanes` of them. */
function visitLanes(
  work: Work,
  window: usize,
  taps: usize,
  tapCount: usize,
  bytes: usize,
  row: usize,
  operand: usize,
  at: usize,
  lanes: usize,
): void {
  const x = window + at;
  if (work === Work.Spread) {
    const value = loadUpToFour(row + at, lanes);
    for (let t: usize = 0; t < tapCount; t++) {
      const weight = loadUpToFour(operand + t * bytes + at, lanes);
      addLanesTo(x + offset(taps, t), f32x4.mul(value, weight), lanes);
    }
  } else {
    let most = f32x4.splat(-Infinity);
    for (let t: usize = 0; t < tapCount; t++) {
      most = f32x4.pmax(most, loadUpToFour(x + offset(taps, t), lanes));
    }
    if (work === Work.Maximum) {
      storeUpToFour(row + at, most, lanes);
      return;
    }
    // A lane is emptied once it has been given, so that the first of equal maxima takes it all.
    let left = loadUpToFour(row + at, lanes);
    for (let t: usize = 0; t < tapCount; t++) {
      const tap = x + offset(taps, t);
      const isMost = f32x4.eq(loadUpToFour(tap, lanes), most);
      addLanesTo(tap + operand, v128.and(left, isMost), lanes);
      left = v128.andnot(left, isMost);
    }
  }
}

function visit(
  work: Work,
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
  operand: usize,
): void {
  const bytes = channels * 4;
  for (let i: usize = 0; i < count; i++, rows += bytes) {
    const window = x + offset(starts, i);
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) {
      visitLanes(work, window, taps, tapCount, bytes, rows, operand, at, 4);
    }
    if (at < bytes)
      visitLanes(work, window, taps, tapCount, bytes, rows, operand, at, channels & 3);
  }
}

/** Four windows at a time, which share the loads of weights and do not wait for each other's sums. */
function sumLanes(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  bytes: usize,
  rows: usize,
  weights: usize,
  lanes: usize,
): void {
  // Past the end, the last window is summed again.
  const i1 = min<usize>(1, count - 1);
  const i2 = min<usize>(2, count - 1);
  const i3 = min<usize>(3, count - 1);
  const x0 = x + offset(starts, 0);
  const x1 = x + offset(starts, i1);
  const x2 = x + offset(starts, i2);
  const x3 = x + offset(starts, i3);
  let sum0 = f32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  for (const end = taps + tapCount * 4; taps < end; taps += 4, weights += bytes) {
    const at = load<usize>(taps);
    const weight = loadUpToFour(weights, lanes);
    sum0 = addProduct(sum0, weight, loadUpToFour(x0 + at, lanes));
    sum1 = addProduct(sum1, weight, loadUpToFour(x1 + at, lanes));
    sum2 = addProduct(sum2, weight, loadUpToFour(x2 + at, lanes));
    sum3 = addProduct(sum3, weight, loadUpToFour(x3 + at, lanes));
  }
  storeUpToFour(rows, sum0, lanes);
  storeUpToFour(rows + i1 * bytes, sum1, lanes);
  storeUpToFour(rows + i2 * bytes, sum2, lanes);
  storeUpToFour(rows + i3 * bytes, sum3, lanes);
}

/** Writes each window's weighted sum to its row. */
export function windowSums(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
  weights: usize,
): void {
  const bytes = channels * 4;
  for (let i: usize = 0; i < count; i += 4, starts += 16, rows += 4 * bytes) {
    const left = count - i;
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) {
      sumLanes(x + at, starts, left, taps, tapCount, bytes, rows + at, weights + at, 4);
    }
    if (at < bytes) {
      sumLanes(x + at, starts, left, taps, tapCount, bytes, rows + at, weights + at, channels & 3);
    }
  }
}

/** Adds each row, weighted, to its window. */
export function spreadOverWindows(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
  weights: usize,
): void {
  visit(Work.Spread, x, starts, count, taps, tapCount, channels, rows, weights);
}

/** Passes over NaN, as the cpu backend does. */
export function windowMaxima(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
): void {
  visit(Work.Maximum, x, starts, count, taps, tapCount, channels, rows, 0);
}

/** Adds each row to `out`, which is laid out like x, where its window of x is greatest. */
export function spreadToMaxima(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
  out: usize,
): void {
  visit(Work.SpreadToMaximum, x, starts, count, taps, tapCount, channels, rows, out - x);
}

function correlateLanes(
  x: usize,
  starts: usize,
  count: usize,
  rows: usize,
  bytes: usize,
  lanes: usize,
): v128 {
  let sum = f32x4.splat(0);
  for (let i: usize = 0; i < count; i++, rows += bytes) {
    sum = addProduct(sum, loadUpToFour(x + offset(starts, i), lanes), loadUpToFour(rows, lanes));
  }
  return sum;
}

/** For each tap, the sum over windows of the tap times the row, in float64. */
export function correlateWindows(
  x: usize,
  starts: usize,
  count: usize,
  taps: usize,
  tapCount: usize,
  channels: usize,
  rows: usize,
  totals: usize,
): void {
  const bytes = channels * 4;
  clear(totals, tapCount * bytes * 2);
  for (let first: usize = 0; first < count; first += RUN, starts += RUN * 4, rows += RUN * bytes) {
    const run = min(RUN, count - first);
    for (let t: usize = 0; t < tapCount; t++) {
      const tap = x + offset(taps, t);
      const total = totals + t * bytes * 2;
      let at: usize = 0;
      for (; at + 16 <= bytes; at += 16) {
        const sum = correlateLanes(tap + at, starts, run, rows + at, bytes, 4);
        addPairTo(total + at * 2, lowPair(sum));
        addPairTo(total + at * 2 + 16, highPair(sum));
      }
      for (; at < bytes; at += 4) {
        const sum = correlateLanes(tap + at, starts, run, rows + at, bytes, 1);
        addTo(total + at * 2, f64(f32x4.extract_lane(sum, 0)));
      }
    }
  }
}
