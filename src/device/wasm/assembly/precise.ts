// Products in float64 with dense or compressed rows, whose entries are float32 or float64.
// Operands and results of a width above 1 have one stretch of `columns` numbers for each k.
import { clear } from './copy';
import { addPairTo, addTo, lowPair } from './lanes';

/** The bits of a product's form. */
const TRANSPOSED = 1;
const DOUBLE = 2;
const SQUARED = 4;

function entryAt(values: usize, at: usize, form: i32): f64 {
  const entry = form & DOUBLE ? load<f64>(values + at * 8) : f64(load<f32>(values + at * 4));
  return form & SQUARED ? entry * entry : entry;
}

function pairAt(values: usize, at: usize, form: i32): v128 {
  const pair =
    form & DOUBLE ? v128.load(values + at * 8) : lowPair(v128.load64_zero(values + at * 4));
  return form & SQUARED ? f64x2.mul(pair, pair) : pair;
}

function denseDot(row: usize, count: usize, w: usize, form: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let j: usize = 0;
  for (; j + 4 <= count; j += 4) {
    even = f64x2.add(even, f64x2.mul(pairAt(row, j, form), v128.load(w + j * 8)));
    odd = f64x2.add(odd, f64x2.mul(pairAt(row, j + 2, form), v128.load(w + j * 8, 16)));
  }
  even = f64x2.add(even, odd);
  let sum = f64x2.extract_lane(even, 0) + f64x2.extract_lane(even, 1);
  for (; j < count; j++) sum += entryAt(row, j, form) * load<f64>(w + j * 8);
  return sum;
}

function addDenseRow(row: usize, count: usize, factor: f64, totals: usize, form: i32): void {
  const factors = f64x2.splat(factor);
  let j: usize = 0;
  for (; j + 4 <= count; j += 4) {
    addPairTo(totals + j * 8, f64x2.mul(factors, pairAt(row, j, form)));
    addPairTo(totals + j * 8 + 16, f64x2.mul(factors, pairAt(row, j + 2, form)));
  }
  for (; j < count; j++) addTo(totals + j * 8, factor * entryAt(row, j, form));
}

function addPairs(a: v128, b: v128): v128 {
  return f64x2.add(f64x2.shuffle(a, b, 0, 2), f64x2.shuffle(a, b, 1, 3));
}

/** Four rows share each load of a weight, or each store of a total. */
function fourDenseRows(x: usize, bytes: usize, count: usize, w: usize, r: usize, form: i32): void {
  const isTransposed = (form & TRANSPOSED) !== 0;
  const zeros = f64x2.splat(0);
  let a = isTransposed ? v128.load64_splat(r) : zeros;
  let b = isTransposed ? v128.load64_splat(r, 8) : zeros;
  let c = isTransposed ? v128.load64_splat(r, 16) : zeros;
  let d = isTransposed ? v128.load64_splat(r, 24) : zeros;
  let j: usize = 0;
  for (; j + 2 <= count; j += 2) {
    const xa = pairAt(x, j, form);
    const xb = pairAt(x + bytes, j, form);
    const xc = pairAt(x + 2 * bytes, j, form);
    const xd = pairAt(x + 3 * bytes, j, form);
    if (isTransposed) {
      const upper = f64x2.add(f64x2.mul(a, xa), f64x2.mul(b, xb));
      addPairTo(w + j * 8, f64x2.add(upper, f64x2.add(f64x2.mul(c, xc), f64x2.mul(d, xd))));
    } else {
      const weights = v128.load(w + j * 8);
      a = f64x2.add(a, f64x2.mul(weights, xa));
      b = f64x2.add(b, f64x2.mul(weights, xb));
      c = f64x2.add(c, f64x2.mul(weights, xc));
      d = f64x2.add(d, f64x2.mul(weights, xd));
    }
  }
  if (!isTransposed) {
    v128.store(r, addPairs(a, b));
    v128.store(r, addPairs(c, d), 16);
  }
  for (let row: usize = 0; j < count && row < 4; row++) {
    const entry = entryAt(x + row * bytes, j, form);
    if (isTransposed) addTo(w + j * 8, entry * load<f64>(r + row * 8));
    else addTo(r + row * 8, entry * load<f64>(w + j * 8));
  }
}

/**
 * For `count` rows from `first`: byRow = X·byColumn, or byColumn = Xᵀ·byRow if transposed.
 * `pointers` is 0 for dense rows.
 */
function productOfRows(
  values: usize,
  pointers: usize,
  indices: usize,
  columns: usize,
  first: usize,
  count: usize,
  byColumn: usize,
  byRow: usize,
  width: usize,
  form: i32,
): void {
  const isTransposed = (form & TRANSPOSED) !== 0;
  if (isTransposed) clear(byColumn, columns * width * 8);
  let row = first;
  for (; pointers === 0 && width === 1 && row + 4 <= first + count; row += 4) {
    const bytes = columns * (form & DOUBLE ? 8 : 4);
    fourDenseRows(values + row * bytes, bytes, columns, byColumn, byRow + row * 8, form);
  }
  for (; row < first + count; row++) {
    for (let k: usize = 0; k < width; k++) {
      const w = byColumn + k * columns * 8;
      const place = byRow + (row * width + k) * 8;
      const factor = isTransposed ? load<f64>(place) : 0;
      let sum: f64 = 0;
      if (pointers === 0) {
        const entries = values + row * columns * (form & DOUBLE ? 8 : 4);
        if (isTransposed) addDenseRow(entries, columns, factor, w, form);
        else sum = denseDot(entries, columns, w, form);
      } else {
        const end = load<usize>(pointers + row * 4, 4);
        for (let at = load<usize>(pointers + row * 4); at < end; at++) {
          const weight = w + load<usize>(indices + at * 4) * 8;
          if (isTransposed) addTo(weight, factor * entryAt(values, at, form));
          else sum += entryAt(values, at, form) * load<f64>(weight);
        }
      }
      if (!isTransposed) store<f64>(place, sum);
    }
  }
}

/** `productOfRows`, specialised for the forms that an iteration uses. */
export function preciseProduct(
  v: usize,
  p: usize,
  i: usize,
  n: usize,
  first: usize,
  count: usize,
  byColumn: usize,
  byRow: usize,
  width: usize,
  form: i32,
): void {
  if (form === 0) productOfRows(v, p, i, n, first, count, byColumn, byRow, width, 0);
  else if (form === 1) productOfRows(v, p, i, n, first, count, byColumn, byRow, width, 1);
  else if (form === 2) productOfRows(v, p, i, n, first, count, byColumn, byRow, width, 2);
  else if (form === 3) productOfRows(v, p, i, n, first, count, byColumn, byRow, width, 3);
  else productOfRows(v, p, i, n, first, count, byColumn, byRow, width, form);
}

/** Over `count` rows x from `first`, of float64: a matrix that with its transpose adds up to Σ hxxᵀ. */
export function halfGram(
  values: usize,
  pointers: usize,
  indices: usize,
  columns: usize,
  first: usize,
  count: usize,
  out: usize,
  h: usize,
): void {
  clear(out, columns * columns * 8);
  for (let row = first; row < first + count; row++) {
    const start = pointers === 0 ? row * columns : load<usize>(pointers + row * 4);
    const end = pointers === 0 ? start + columns : load<usize>(pointers + row * 4, 4);
    const weight = load<f64>(h + row * 8);
    for (let a = start; a < end; a++) {
      const column = pointers === 0 ? a - start : load<usize>(indices + a * 4);
      const totals = out + column * columns * 8;
      const entry = load<f64>(values + a * 8);
      const factor = weight * entry;
      addTo(totals + column * 8, (factor * entry) / 2);
      if (pointers === 0) addDenseRow(values + start * 8, column, factor, totals, DOUBLE);
      else {
        for (let b = start; b < a; b++) {
          addTo(totals + load<usize>(indices + b * 4) * 8, factor * load<f64>(values + b * 8));
        }
      }
    }
  }
}
