// Products with one panel of a sparse matrix; ../sparse-layout.ts describes its bytes. Both
// directions walk the columns, so that random access falls on the panel's rows and stays in cache.
import { addPairTo, addTo, lowPair } from './lanes';
import { narrow } from './transpose';

const GROUP_BYTES: usize = 8;
const ENTRY_BYTES: usize = 6;

function valueAt(entry: usize): f32 {
  return load<f32>(entry);
}

function rowAt(entry: usize): usize {
  return usize(load<u16>(entry, 4));
}

function scatterEntry(entry: usize, weight: f64, totals: usize, width: usize): void {
  addTo(totals + rowAt(entry) * width * 8, f64(valueAt(entry)) * weight);
}

/** Adds a column times `width` weights to the float64 totals of its rows. */
function scatterColumn(first: usize, end: usize, w: usize, width: usize, totals: usize): void {
  let k: usize = 0;
  for (; k + 2 <= width; k += 2) {
    const weights = lowPair(v128.load64_zero(w + k * 4));
    for (let entry = first; entry < end; entry += ENTRY_BYTES) {
      const products = f64x2.mul(lowPair(v128.load32_splat(entry)), weights);
      addPairTo(totals + (rowAt(entry) * width + k) * 8, products);
    }
  }
  if (k === width) return;

  const weight = f64(load<f32>(w + k * 4));
  const lastTotals = totals + k * 8;
  let entry = first;
  for (; entry + 4 * ENTRY_BYTES <= end; entry += 4 * ENTRY_BYTES) {
    scatterEntry(entry, weight, lastTotals, width);
    scatterEntry(entry + ENTRY_BYTES, weight, lastTotals, width);
    scatterEntry(entry + 2 * ENTRY_BYTES, weight, lastTotals, width);
    scatterEntry(entry + 3 * ENTRY_BYTES, weight, lastTotals, width);
  }
  for (; entry < end; entry += ENTRY_BYTES) scatterEntry(entry, weight, lastTotals, width);
}

function gatherEntry(entry: usize, r: usize, width: usize): f32 {
  return valueAt(entry) * load<f32>(r + rowAt(entry) * width * 4);
}

/** Writes a column's inner products with r as float32, or adds them to float64 totals. */
function gatherColumn(
  first: usize,
  end: usize,
  r: usize,
  width: usize,
  out: usize,
  addsToTotals: bool,
): void {
  let k: usize = 0;
  for (; k + 2 <= width; k += 2) {
    let sums = f64x2.splat(0);
    for (let entry = first; entry < end; entry += ENTRY_BYTES) {
      const factors = v128.load64_zero(r + (rowAt(entry) * width + k) * 4);
      sums = f64x2.add(sums, lowPair(f32x4.mul(v128.load32_splat(entry), factors)));
    }
    if (addsToTotals) addPairTo(out + k * 8, sums);
    else v128.store64_lane(out + k * 4, f32x4.demote_f64x2_zero(sums), 0);
  }
  if (k === width) return;

  const lastR = r + k * 4;
  let sum: f64 = 0;
  let entry = first;
  for (; entry + 4 * ENTRY_BYTES <= end; entry += 4 * ENTRY_BYTES) {
    sum += f64(
      gatherEntry(entry, lastR, width) +
        gatherEntry(entry + ENTRY_BYTES, lastR, width) +
        gatherEntry(entry + 2 * ENTRY_BYTES, lastR, width) +
        gatherEntry(entry + 3 * ENTRY_BYTES, lastR, width),
    );
  }
  for (; entry < end; entry += ENTRY_BYTES) sum += f64(gatherEntry(entry, lastR, width));
  if (addsToTotals) addTo(out + k * 8, sum);
  else store<f32>(out + k * 4, f32(sum));
}

const SCATTER = 0;
const GATHER = 1;
const GATHER_INTO_TOTALS = 2;

/** Visits each column with its part of `byColumn`, and with all of `byRow`. */
function walk(action: i32, panel: usize, byColumn: usize, byRow: usize, width: usize): void {
  const groups = panel + 8;
  const groupsEnd = groups + load<usize>(panel) * GROUP_BYTES;
  const stride = width * (action === GATHER_INTO_TOTALS ? 8 : 4);
  let column = groupsEnd;
  let entry = column + load<usize>(panel, 4) * 4;
  for (let group = groups; group < groupsEnd; group += GROUP_BYTES) {
    const bytes = load<usize>(group) * ENTRY_BYTES;
    for (const end = column + load<usize>(group, 4) * 4; column < end; column += 4) {
      const part = byColumn + load<usize>(column) * stride;
      if (action === SCATTER) scatterColumn(entry, entry + bytes, part, width, byRow);
      else gatherColumn(entry, entry + bytes, byRow, width, part, action === GATHER_INTO_TOTALS);
      entry += bytes;
    }
  }
}

/** out = panel·w. `scratch` has room for the result in float64. */
export function panelMultiply(
  panel: usize,
  rows: usize,
  w: usize,
  width: usize,
  scratch: usize,
  out: usize,
): void {
  memory.fill(scratch, 0, rows * width * 8);
  // The constant gives the usual width its own copy, without multiplications.
  if (width === 1) walk(SCATTER, panel, w, scratch, 1);
  else walk(SCATTER, panel, w, scratch, width);
  narrow(scratch, rows * width, out);
}

/** Writes panelᵀ·r as float32, or adds it to float64 totals. Empty columns are left alone. */
export function panelMultiplyTransposed(
  panel: usize,
  r: usize,
  width: usize,
  out: usize,
  addsToTotals: bool,
): void {
  const action = addsToTotals ? GATHER_INTO_TOTALS : GATHER;
  if (width === 1) walk(action, panel, out, r, 1);
  else walk(action, panel, out, r, width);
}
