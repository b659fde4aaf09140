// Dual coordinate ascent on Σ sᵢ ℓ(xᵢ·w + b + oᵢ, yᵢ) + (l2/2)‖w‖², where w = Σ sᵢαᵢxᵢ / l2.
import { clear } from './copy';
import { allowsShift, alphaAt, bestAlpha, curvatureAt, gapAt, lossAt, roomAt } from './dual-losses';
import { addRow, rowDot } from './dual-rows';

// `problem` points to these float64 fields, as glm/dual/problem.ts writes them.
const POINTERS = 0;
const PLACES = 1;
const VALUES = 2;
const VALUE_SIZE = 3;
const SQUARES = 4;
const ROWS = 5;
const COLUMNS = 6;
const RECORDS = 7;
const WEIGHTS = 8;
const LOSS = 9;
const DELTA = 10;
const L2 = 11;

// Each row has a record of these float64 fields.
const SHARE = 0;
const TARGET = 8;
const OFFSET = 16;
const ALPHA = 24;
/** As last seen. */
const MARGIN = 32;
/** Its gap at its last visit, over that visit's cost. */
const PRIORITY = 40;
const RECORD_BYTES: usize = 48;

/** What a visit costs beside its entries, in entries. */
const VISIT_COST: f64 = 32;

function numberOf(problem: usize, field: i32): f64 {
  return load<f64>(problem + field * 8);
}

/** Adding 2⁵² leaves a whole number in the lowest bits. */
function sizeOf(problem: usize, field: i32): usize {
  return usize(reinterpret<u64>(numberOf(problem, field) + 4503599627370496.0));
}

/** Fisher and Yates's shuffle, by Marsaglia's xorshift. */
export function shuffleBlocks(order: usize, count: usize, seed: u32): void {
  let state: u32 = seed * 0x9e3779b1;
  for (let left = count; left > 1; left--) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    const other = order + usize((u64(state) * u64(left)) >> 32) * 4;
    const last = load<u32>(order + left * 4 - 4);
    store<u32>(order + left * 4 - 4, load<u32>(other));
    store<u32>(other, last);
  }
}

/**
 * Visits the blocks of rows that start where `order` says, and in them the rows of at least a given
 * priority. A row whose priority turns out no more than `idlePriority` is left as it is.
 * The intercept is one more weight, of a constant column whose square is `constant`.
 * `totals` holds the intercept, the gaps that the visits met, and their cost.
 */
export function sweepRows(
  problem: usize,
  order: usize,
  blocks: usize,
  blockRows: usize,
  constant: f64,
  leastPriority: f64,
  idlePriority: f64,
  totals: usize,
): void {
  const pointers = sizeOf(problem, POINTERS);
  const places = sizeOf(problem, PLACES);
  const values = sizeOf(problem, VALUES);
  const size = sizeOf(problem, VALUE_SIZE);
  const squares = sizeOf(problem, SQUARES);
  const rows = sizeOf(problem, ROWS);
  const records = sizeOf(problem, RECORDS);
  const w = sizeOf(problem, WEIGHTS);
  const loss = i32(sizeOf(problem, LOSS));
  const delta = numberOf(problem, DELTA);
  const softness = 1 / numberOf(problem, L2);
  let intercept = load<f64>(totals);
  let gaps = load<f64>(totals, 8);
  let costs = load<f64>(totals, 16);
  for (let block: usize = 0; block < blocks; block++) {
    let row = load<usize>(order + block * 4);
    for (const end = min(row + blockRows, rows); row < end; row++) {
      const record = records + row * RECORD_BYTES;
      const share = load<f64>(record, SHARE);
      if (share === 0 || load<f64>(record, PRIORITY) < leastPriority) continue;
      const from = load<usize>(pointers + row * 4);
      const to = load<usize>(pointers + row * 4, 4);
      const y = load<f64>(record, TARGET);
      const old = load<f64>(record, ALPHA);
      const reach = share * softness;
      const q = reach * (load<f64>(squares + row * 8) + constant);
      const z = rowDot(places, values, size, from, to, w) + intercept + load<f64>(record, OFFSET);
      const wanted = alphaAt(loss, delta, z, y);
      // The gap to second order, which needs no logarithm.
      const miss = wanted - old;
      const curvatures = curvatureAt(loss, wanted, y) + curvatureAt(loss, old, y);
      const gap = curvatures > 0 ? (share * miss * miss) / curvatures : share * abs(miss);
      const cost = f64(to - from) + VISIT_COST;
      gaps += gap;
      costs += cost;
      store<f64>(record, z, MARGIN);
      store<f64>(record, gap / cost, PRIORITY);
      if (gap <= idlePriority * cost) continue;
      costs += cost;
      const alpha = bestAlpha(loss, delta, z, y, wanted, old, q);
      const change = reach * (alpha - old);
      store<f64>(record, alpha, ALPHA);
      intercept += constant * change;
      addRow(places, values, size, from, to, change, w);
    }
  }
  store<f64>(totals, intercept);
  store<f64>(totals, gaps, 8);
  store<f64>(totals, costs, 16);
}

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
  const w = sizeOf(problem, WEIGHTS);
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
    if (wanted !== 0) addRow(places, values, size, from, to, share * wanted, sums);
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
