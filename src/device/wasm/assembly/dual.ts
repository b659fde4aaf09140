// The objective Σ sᵢ ℓ(xᵢ·w + b + oᵢ, yᵢ) + (l2/2)‖w‖², and its gap to the dual's value at α.
import { clear } from './copy';
import {
  ALPHA,
  COLUMNS,
  DELTA,
  L2,
  LOSS,
  MARGIN,
  numberOf,
  OFFSET,
  ORIGIN,
  PLACES,
  POINTERS,
  RECORD_BYTES,
  RECORDS,
  ROWS,
  SHARE,
  SQUARES,
  sizeOf,
  TARGET,
  VALUE_SIZE,
  VALUES,
  WEIGHTS,
} from './dual-fields';
import { allowsShift, alphaAt, gapAt, lossAt, roomAt } from './dual-losses';
import { addRow, rowDot } from './dual-rows';

/**
 * Writes Σ sᵢαᵢ; the multiple of its room to take from each α to make that 0, or else NaN; and a
 * bound on the length by which Σ sᵢαᵢxᵢ would then change.
 */
export function measureBalance(problem: usize, out: usize): void {
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  const squares = sizeOf(problem, SQUARES);
  const rows = sizeOf(problem, ROWS);
  let excess: f64 = 0;
  let rooms: f64 = 0;
  let lengths: f64 = 0;
  let record = sizeOf(problem, RECORDS);
  for (let row: usize = 0; row < rows; row++, record += RECORD_BYTES) {
    const share = load<f64>(record, SHARE);
    if (share === 0) continue;
    const alpha = load<f64>(record, ALPHA);
    const room = share * roomAt(loss, delta, alpha, load<f64>(record, TARGET));
    excess += share * alpha;
    rooms += room;
    lengths += room * sqrt(load<f64>(squares + row * 8));
  }
  const shift = excess === 0 ? 0 : excess / rooms;
  store<f64>(out, excess);
  store<f64>(out, allowsShift(loss, shift) ? shift : NaN, 8);
  store<f64>(out, abs(shift) * lengths, 16);
}

/** Writes the mean loss of every so many rows, at their margins as last seen, and ‖w‖². */
export function estimateObjective(problem: usize, stride: usize, out: usize): void {
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  const rows = sizeOf(problem, ROWS);
  const records = sizeOf(problem, RECORDS);
  let losses: f64 = 0;
  let shares: f64 = 0;
  for (let row: usize = 0; row < rows; row += stride) {
    const record = records + row * RECORD_BYTES;
    const share = load<f64>(record, SHARE);
    if (share === 0) continue;
    losses += share * lossAt(loss, delta, load<f64>(record, MARGIN), load<f64>(record, TARGET));
    shares += share;
  }
  let squares: f64 = 0;
  let w = sizeOf(problem, WEIGHTS);
  for (const end = w + sizeOf(problem, COLUMNS) * 8; w < end; w += 8) {
    squares += load<f64>(w) * load<f64>(w);
  }
  store<f64>(out, shares > 0 ? losses / shares : 0);
  store<f64>(out, squares, 8);
}

/**
 * For some rows, writes to `sums` Σ sᵢαᵢxᵢ for the α that their margins call for; and to `totals`
 * their loss, their gaps at the dual point less `shift` rooms, and the intercept's slope.
 */
export function evaluateRows(
  problem: usize,
  first: usize,
  count: usize,
  intercept: f64,
  shift: f64,
  sums: usize,
  totals: usize,
): void {
  const pointers = sizeOf(problem, POINTERS);
  const places = sizeOf(problem, PLACES);
  const values = sizeOf(problem, VALUES);
  const size = sizeOf(problem, VALUE_SIZE);
  const records = sizeOf(problem, RECORDS);
  const origin = sizeOf(problem, ORIGIN);
  const w = sizeOf(problem, WEIGHTS) + origin;
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  clear(sums, sizeOf(problem, COLUMNS) * 8);
  let losses: f64 = 0;
  let gaps: f64 = 0;
  let slope: f64 = 0;
  for (let row = first; row < first + count; row++) {
    const record = records + row * RECORD_BYTES;
    const share = load<f64>(record, SHARE);
    if (share === 0) continue;
    const from = load<usize>(pointers + row * 4);
    const to = load<usize>(pointers + row * 4, 4);
    const y = load<f64>(record, TARGET);
    const z = rowDot(places, values, size, from, to, w) + intercept + load<f64>(record, OFFSET);
    const wanted = alphaAt(loss, delta, z, y);
    const value = lossAt(loss, delta, z, y);
    const alpha = load<f64>(record, ALPHA);
    store<f64>(record, z, MARGIN);
    losses += share * value;
    gaps += share * gapAt(loss, z, y, value, wanted, alpha - shift * roomAt(loss, delta, alpha, y));
    slope -= share * wanted;
    if (wanted !== 0) addRow(places, values, size, from, to, share * wanted, sums + origin);
  }
  store<f64>(totals, losses);
  store<f64>(totals, gaps, 8);
  store<f64>(totals, slope, 16);
}

/**
 * Adds up the parts' `sums` in the first, as u = Σ/l2. Writes ‖w‖², w·u, ‖u‖², ‖w − u‖², and that
 * again with each square times its entry of `factors`, if there are any.
 */
export function evaluateColumns(
  problem: usize,
  sums: usize,
  parts: usize,
  factors: usize,
  out: usize,
): void {
  const bytes = sizeOf(problem, COLUMNS) * 8;
  const w = sizeOf(problem, WEIGHTS);
  const softness = 1 / numberOf(problem, L2);
  let squares: f64 = 0;
  let overlap: f64 = 0;
  let length: f64 = 0;
  let misses: f64 = 0;
  let scaled: f64 = 0;
  for (let at: usize = 0; at < bytes; at += 8) {
    let u = load<f64>(sums + at) + load<f64>(sums + bytes + at);
    for (let part: usize = 2; part < parts; part++) u += load<f64>(sums + part * bytes + at);
    u *= softness;
    store<f64>(sums + at, u);
    const weight = load<f64>(w + at);
    const miss = (weight - u) * (weight - u);
    squares += weight * weight;
    overlap += weight * u;
    length += u * u;
    misses += miss;
    if (factors) scaled += miss * load<f64>(factors + at);
  }
  store<f64>(out, squares);
  store<f64>(out, overlap, 8);
  store<f64>(out, length, 16);
  store<f64>(out, misses, 24);
  store<f64>(out, factors ? scaled : misses, 32);
}

/** After `evaluateRows`: sets each α to `scale` times what its margin calls for, and sums the gaps. */
export function alphasFromMargins(problem: usize, scale: f64): f64 {
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  let gaps: f64 = 0;
  let record = sizeOf(problem, RECORDS);
  for (let left = sizeOf(problem, ROWS); left > 0; left--, record += RECORD_BYTES) {
    const share = load<f64>(record, SHARE);
    if (share === 0) continue;
    const y = load<f64>(record, TARGET);
    const z = load<f64>(record, MARGIN);
    const wanted = alphaAt(loss, delta, z, y);
    const alpha = scale === 0 ? 0 : scale * wanted;
    store<f64>(record, alpha, ALPHA);
    gaps += share * gapAt(loss, z, y, lossAt(loss, delta, z, y), wanted, alpha);
  }
  return gaps;
}

export function scaleWeights(source: usize, columns: usize, scale: f64, w: usize): void {
  for (let at: usize = 0; at < columns * 8; at += 8) {
    store<f64>(w + at, scale === 0 ? 0 : scale * load<f64>(source + at));
  }
}

/** Rounds the caller's weights, which are these over √factor, to float32. Returns the distance. */
export function roundWeights(w: usize, columns: usize, factors: usize): f64 {
  let squares: f64 = 0;
  for (let at: usize = 0; at < columns * 8; at += 8) {
    const weight = load<f64>(w + at);
    let rounded = f64(f32(weight));
    if (factors) {
      const root = sqrt(load<f64>(factors + at));
      rounded = f64(f32(weight / root)) * root;
    }
    store<f64>(w + at, rounded);
    squares += (rounded - weight) * (rounded - weight);
  }
  return sqrt(squares);
}
