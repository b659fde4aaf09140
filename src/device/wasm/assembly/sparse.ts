// Products with a run of tiles. Both directions walk the columns, so that random access falls on
// the panel's rows and stays in cache.
import { clear } from './copy';
import { addPairTo, addTo, lowPair } from './lanes';
import {
  baseColumn,
  COLUMN_BYTES,
  columnsAt,
  ENTRY_BYTES,
  entriesAt,
  GROUP_BYTES,
  groupsAt,
  nextTile,
} from './sparse-tile';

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
  if (k < width) scatterOne(first, end, f64(load<f32>(w + k * 4)), totals + k * 8, width);
}

function scatterOne(first: usize, end: usize, weight: f64, totals: usize, width: usize): void {
  let entry = first;
  for (; entry + 4 * ENTRY_BYTES <= end; entry += 4 * ENTRY_BYTES) {
    scatterEntry(entry, weight, totals, width);
    scatterEntry(entry + ENTRY_BYTES, weight, totals, width);
    scatterEntry(entry + 2 * ENTRY_BYTES, weight, totals, width);
    scatterEntry(entry + 3 * ENTRY_BYTES, weight, totals, width);
  }
  for (; entry < end; entry += ENTRY_BYTES) scatterEntry(entry, weight, totals, width);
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

  const sum = gatherOne(first, end, r + k * 4, width);
  if (addsToTotals) addTo(out + k * 8, sum);
  else store<f32>(out + k * 4, f32(sum));
}

function gatherOne(first: usize, end: usize, r: usize, width: usize): f64 {
  let sum: f64 = 0;
  let entry = first;
  for (; entry + 4 * ENTRY_BYTES <= end; entry += 4 * ENTRY_BYTES) {
    sum += f64(
      gatherEntry(entry, r, width) +
        gatherEntry(entry + ENTRY_BYTES, r, width) +
        gatherEntry(entry + 2 * ENTRY_BYTES, r, width) +
        gatherEntry(entry + 3 * ENTRY_BYTES, r, width),
    );
  }
  for (; entry < end; entry += ENTRY_BYTES) sum += f64(gatherEntry(entry, r, width));
  return sum;
}

const SCATTER = 0;
const GATHER = 1;
const GATHER_INTO_TOTALS = 2;

/** Visits each column of a tile with its part of `byColumn`, and with all of `byRow`. */
function walk(action: i32, tile: usize, byColumn: usize, byRow: usize, width: usize): void {
  const stride = width * (action === GATHER_INTO_TOTALS ? 8 : 4);
  const base = byColumn + baseColumn(tile) * stride;
  const groupsEnd = columnsAt(tile);
  let column = groupsEnd;
  let entry = entriesAt(tile);
  for (let group = groupsAt(tile); group < groupsEnd; group += GROUP_BYTES) {
    const bytes = load<usize>(group) * ENTRY_BYTES;
    const end = column + load<usize>(group, 4) * COLUMN_BYTES;
    for (; column < end; column += COLUMN_BYTES) {
      const part = base + usize(load<u16>(column)) * stride;
      if (action === SCATTER) scatterColumn(entry, entry + bytes, part, width, byRow);
      else gatherColumn(entry, entry + bytes, byRow, width, part, action === GATHER_INTO_TOTALS);
      entry += bytes;
    }
  }
}

/** totals = tiles·w, in float64. */
export function tilesMultiply(
  first: usize,
  end: usize,
  rows: usize,
  w: usize,
  width: usize,
  totals: usize,
): void {
  clear(totals, rows * width * 8);
  for (let tile = first; tile < end; tile = nextTile(tile)) {
    // The constant gives the usual width its own copy, without multiplications.
    if (width === 1) walk(SCATTER, tile, w, totals, 1);
    else walk(SCATTER, tile, w, totals, width);
  }
}

/** Writes tilesᵀ·r as float32, or adds it to float64 totals. Empty columns are left alone. */
export function tilesMultiplyTransposed(
  first: usize,
  end: usize,
  r: usize,
  width: usize,
  out: usize,
  addsToTotals: bool,
): void {
  for (let tile = first; tile < end; tile = nextTile(tile)) {
    if (width > 1) walk(addsToTotals ? GATHER_INTO_TOTALS : GATHER, tile, out, r, width);
    else if (addsToTotals) walk(GATHER_INTO_TOTALS, tile, out, r, 1);
    else walk(GATHER, tile, out, r, 1);
  }
}

/** Rounds the sum of `count` float64 vectors, which lie end to end. */
export function addParts(parts: usize, count: usize, length: usize, out: usize): void {
  for (let at: usize = 0; at < length; at++) {
    let sum: f64 = 0;
    for (let part: usize = 0; part < count; part++)
      sum += load<f64>(parts + (part * length + at) * 8);
    store<f32>(out + at * 4, f32(sum));
  }
}
