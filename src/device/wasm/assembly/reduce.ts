import { highPair, lowPair } from './lanes';

// A sum is a record: its float64 result, then its kind, its length and the addresses of a and b.
const SUM_BYTES: usize = 24;
const KIND: usize = 8;
const LENGTH: usize = 12;
const A: usize = 16;
const B: usize = 20;

const TOTAL = 0;
const DOT = 1;
const ABSOLUTE_DOT = 2;

/** Every sum visits a block before any moves on, so a shared vector comes from memory once. */
const BLOCK_BYTES: usize = 32768;
/** A run is summed in float32, with at most 10 roundings to a term: an error under 6e-7. */
const RUN_BYTES: usize = 512;
/** Underflow costs a product at most 7e-46, so 2³⁰ of them cannot disturb a sum of this size. */
const SAFE_FROM_UNDERFLOW: f64 = 1e-28;

function fourTerms(kind: i32, a: usize, b: usize, offset: usize): v128 {
  if (kind === TOTAL) return v128.load(a + offset);
  const products = f32x4.mul(v128.load(a + offset), v128.load(b + offset));
  return kind === DOT ? products : f32x4.abs(products);
}

function sixteenTerms(kind: i32, a: usize, b: usize): v128 {
  return f32x4.add(
    f32x4.add(fourTerms(kind, a, b, 0), fourTerms(kind, a, b, 16)),
    f32x4.add(fourTerms(kind, a, b, 32), fourTerms(kind, a, b, 48)),
  );
}

function sumRuns(kind: i32, a: usize, b: usize, bytes: usize): f64 {
  let pair = f64x2.splat(0);
  for (let start: usize = 0; start < bytes; start += RUN_BYTES) {
    let run = f32x4.splat(0);
    for (let at = start; at < start + RUN_BYTES; at += 64) {
      run = f32x4.add(run, sixteenTerms(kind, a + at, b + at));
    }
    pair = f64x2.add(pair, f64x2.add(lowPair(run), highPair(run)));
  }
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** Branches once, outside the loops. */
function sumInFloat32(kind: i32, a: usize, b: usize, bytes: usize): f64 {
  if (kind === TOTAL) return sumRuns(TOTAL, a, b, bytes);
  if (kind === DOT) return sumRuns(DOT, a, b, bytes);
  return sumRuns(ABSOLUTE_DOT, a, b, bytes);
}

function sumInFloat64(kind: i32, a: usize, b: usize, bytes: usize): f64 {
  let sum: f64 = 0;
  for (let at: usize = 0; at < bytes; at += 4) {
    let term = f64(load<f32>(a + at));
    if (kind !== TOTAL) term *= f64(load<f32>(b + at));
    sum += kind === ABSOLUTE_DOT ? abs(term) : term;
  }
  return sum;
}

function addBlock(sum: usize, start: usize, bytes: usize): void {
  const kind = load<i32>(sum, KIND);
  const a = load<usize>(sum, A) + start;
  const b = load<usize>(sum, B) + start;
  const soFar = load<f64>(sum);
  const inRuns = bytes - (bytes % RUN_BYTES);

  let block = sumInFloat32(kind, a, b, inRuns);
  if (!F64.isFinite(block) || abs(block) + abs(soFar) < SAFE_FROM_UNDERFLOW) {
    block = sumInFloat64(kind, a, b, inRuns);
  }
  store<f64>(sum, soFar + block + sumInFloat64(kind, a + inRuns, b + inRuns, bytes - inRuns));
}

/** Adds each sum's terms from `first` to `end` to its record's result. */
export function reduce(sums: usize, count: usize, first: usize, end: usize): void {
  for (let start = first * 4; start < end * 4; start += BLOCK_BYTES) {
    for (let sum = sums; sum < sums + count * SUM_BYTES; sum += SUM_BYTES) {
      const bytes = min(load<usize>(sum, LENGTH), end) * 4;
      if (start < bytes) addBlock(sum, start, min(BLOCK_BYTES, bytes - start));
    }
  }
}
