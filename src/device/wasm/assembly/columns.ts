// Float64 arithmetic on one column x of a matrix, whose values are float64 if `isWide`, and
// otherwise float32. With `rows` of 0 it is dense, and `shift` is taken from each value; otherwise
// `rows` holds the int32 row of each. Every other vector is float64.

export function one(x: usize, at: usize, isWide: bool): f64 {
  return isWide ? load<f64>(x + (at << 3)) : <f64>load<f32>(x + (at << 2));
}

export function pair(x: usize, at: usize, isWide: bool, shifts: v128): v128 {
  const values = isWide
    ? v128.load(x + (at << 3))
    : f64x2.promote_low_f32x4(v128.load64_zero(x + (at << 2)));
  return f64x2.sub(values, shifts);
}

function total(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

function offsetOf(rows: usize, at: usize): usize {
  return (<usize>load<u32>(rows + (at << 2))) << 3;
}

function addTerm(sums: v128, values: v128, v: usize, squares: bool): v128 {
  return f64x2.add(sums, f64x2.mul(squares ? f64x2.mul(values, values) : values, v128.load(v)));
}

function term(value: f64, v: usize, squares: bool): f64 {
  return (squares ? value * value : value) * load<f64>(v);
}

export function dot(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  squares: bool,
): f64 {
  let at: usize = 0;
  let sum: f64 = 0;
  if (rows) {
    let other: f64 = 0;
    for (; at + 2 <= count; at += 2) {
      sum += term(one(x, at, isWide), v + offsetOf(rows, at), squares);
      other += term(one(x, at + 1, isWide), v + offsetOf(rows, at + 1), squares);
    }
    if (at < count) sum += term(one(x, at, isWide), v + offsetOf(rows, at), squares);
    return sum + other;
  }
  const shifts = f64x2.splat(shift);
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (; at + 8 <= count; at += 8) {
    const place = v + (at << 3);
    a = addTerm(a, pair(x, at, isWide, shifts), place, squares);
    b = addTerm(b, pair(x, at + 2, isWide, shifts), place + 16, squares);
    c = addTerm(c, pair(x, at + 4, isWide, shifts), place + 32, squares);
    d = addTerm(d, pair(x, at + 6, isWide, shifts), place + 48, squares);
  }
  for (; at < count; at++) sum += term(one(x, at, isWide) - shift, v + (at << 3), squares);
  return sum + total(f64x2.add(f64x2.add(a, b), f64x2.add(c, d)));
}

/** Σ xᵢvᵢ */
export function columnDot(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
): f64 {
  return isWide
    ? dot(x, rows, count, true, shift, v, false)
    : dot(x, rows, count, false, shift, v, false);
}

function addPair(values: v128, h: usize, v: usize, offset: usize, isWeighted: bool): void {
  const change = isWeighted ? f64x2.mul(values, v128.load(h + offset)) : values;
  v128.store(v + offset, f64x2.add(v128.load(v + offset), change));
}

function addOne(value: f64, h: usize, v: usize, offset: usize, isWeighted: bool): void {
  const change = isWeighted ? value * load<f64>(h + offset) : value;
  store<f64>(v + offset, load<f64>(v + offset) + change);
}

export function add(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  factor: f64,
  h: usize,
  isWeighted: bool,
): void {
  let at: usize = 0;
  if (rows) {
    for (; at < count; at++) {
      addOne(factor * one(x, at, isWide), h, v, offsetOf(rows, at), isWeighted);
    }
    return;
  }
  const shifts = f64x2.splat(shift);
  const factors = f64x2.splat(factor);
  for (; at + 4 <= count; at += 4) {
    addPair(f64x2.mul(factors, pair(x, at, isWide, shifts)), h, v, at << 3, isWeighted);
    addPair(f64x2.mul(factors, pair(x, at + 2, isWide, shifts)), h, v, (at + 2) << 3, isWeighted);
  }
  for (; at < count; at++) addOne(factor * (one(x, at, isWide) - shift), h, v, at << 3, isWeighted);
}

/** vᵢ += factor·xᵢ */
export function columnAdd(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  factor: f64,
): void {
  if (isWide) add(x, rows, count, true, shift, v, factor, 0, false);
  else add(x, rows, count, false, shift, v, factor, 0, false);
}

/** vᵢ += factor·hᵢxᵢ */
export function columnAddWeighted(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  factor: f64,
  h: usize,
): void {
  if (isWide) add(x, rows, count, true, shift, v, factor, h, true);
  else add(x, rows, count, false, shift, v, factor, h, true);
}

function addTotals(out: usize, first: v128, second: v128): void {
  const totals = f64x2.add(f64x2.shuffle(first, second, 0, 2), f64x2.shuffle(first, second, 1, 3));
  v128.store(out, f64x2.add(v128.load(out), totals));
}

/**
 * For a panel of float64 columns of an even length, adds the inner products of the four columns
 * from `first` with all up to them to four rows of `out`, which are `stride` long.
 */
export function panelProducts(
  panel: usize,
  length: usize,
  first: usize,
  out: usize,
  stride: usize,
): void {
  const bytes = length << 3;
  const a0 = panel + first * bytes;
  const a1 = a0 + bytes;
  const a2 = a1 + bytes;
  const a3 = a2 + bytes;
  for (let other: usize = 0; other < first + 4; other += 2) {
    const b0 = panel + other * bytes;
    const b1 = b0 + bytes;
    let s00 = f64x2.splat(0);
    let s01 = s00;
    let s10 = s00;
    let s11 = s00;
    let s20 = s00;
    let s21 = s00;
    let s30 = s00;
    let s31 = s00;
    for (let at: usize = 0; at < bytes; at += 16) {
      const left = v128.load(b0 + at);
      const right = v128.load(b1 + at);
      let own = v128.load(a0 + at);
      s00 = f64x2.add(s00, f64x2.mul(own, left));
      s01 = f64x2.add(s01, f64x2.mul(own, right));
      own = v128.load(a1 + at);
      s10 = f64x2.add(s10, f64x2.mul(own, left));
      s11 = f64x2.add(s11, f64x2.mul(own, right));
      own = v128.load(a2 + at);
      s20 = f64x2.add(s20, f64x2.mul(own, left));
      s21 = f64x2.add(s21, f64x2.mul(own, right));
      own = v128.load(a3 + at);
      s30 = f64x2.add(s30, f64x2.mul(own, left));
      s31 = f64x2.add(s31, f64x2.mul(own, right));
    }
    const place = out + (other << 3);
    addTotals(place, s00, s01);
    addTotals(place + (stride << 3), s10, s11);
    addTotals(place + 2 * (stride << 3), s20, s21);
    addTotals(place + 3 * (stride << 3), s30, s31);
  }
}

function dotFour(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  out: usize,
): void {
  const shifts = f64x2.splat(shift);
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let at: usize = 0;
  for (; at + 2 <= count; at += 2) {
    const both = pair(x, at, isWide, shifts);
    const first = f64x2.shuffle(both, both, 0, 0);
    const second = f64x2.shuffle(both, both, 1, 1);
    const upper = v + (rows ? offsetOf(rows, at) << 2 : at << 5);
    const lower = rows ? v + (offsetOf(rows, at + 1) << 2) : upper + 32;
    a = addTerm(a, first, upper, false);
    b = addTerm(b, first, upper + 16, false);
    c = addTerm(c, second, lower, false);
    d = addTerm(d, second, lower + 16, false);
  }
  if (at < count) {
    const last = f64x2.splat(one(x, at, isWide) - shift);
    const place = v + (rows ? offsetOf(rows, at) << 2 : at << 5);
    a = addTerm(a, last, place, false);
    b = addTerm(b, last, place + 16, false);
  }
  v128.store(out, f64x2.add(a, c));
  v128.store(out + 16, f64x2.add(b, d));
}

/** Writes xᵀV, for V of shape [rows, 4]. */
export function columnDotFour(
  x: usize,
  rows: usize,
  count: usize,
  isWide: bool,
  shift: f64,
  v: usize,
  out: usize,
): void {
  if (isWide) dotFour(x, rows, count, true, shift, v, out);
  else if (rows) dotFour(x, rows, count, false, shift, v, out);
  else dotFour(x, 0, count, false, shift, v, out);
}
