import { addProduct } from './lanes';

// A term is a record: its coefficient as float64, its vector's address, the coefficient as float32.
const TERM_BYTES: usize = 16;
const VECTOR: usize = 8;
const ROUNDED_COEFFICIENT: usize = 12;

/** A block of the result stays in the nearest cache while the terms are added to it. */
const BLOCK_BYTES: usize = 8192;

/**
 * Adds up to four terms to a block. Each is read by an instruction of its own, since a processor
 * prefetches by the stride that it sees at each instruction.
 */
function addTerms(
  terms: usize,
  count: usize,
  isFirst: bool,
  from: usize,
  to: usize,
  out: usize,
): void {
  const a = load<usize>(terms, VECTOR);
  const b = count > 1 ? load<usize>(terms + TERM_BYTES, VECTOR) : a;
  const c = count > 2 ? load<usize>(terms + 2 * TERM_BYTES, VECTOR) : a;
  const d = count > 3 ? load<usize>(terms + 3 * TERM_BYTES, VECTOR) : a;
  const ca = coefficientOf(terms, 0, count);
  const cb = coefficientOf(terms, 1, count);
  const cc = coefficientOf(terms, 2, count);
  const cd = coefficientOf(terms, 3, count);
  for (let at = from; at < to; at += 16) {
    let sum = f32x4.mul(ca, v128.load(a + at));
    if (!isFirst) sum = f32x4.add(v128.load(out + at), sum);
    if (count > 1) sum = addProduct(sum, cb, v128.load(b + at));
    if (count > 2) sum = addProduct(sum, cc, v128.load(c + at));
    if (count > 3) sum = addProduct(sum, cd, v128.load(d + at));
    v128.store(out + at, sum);
  }
}

function coefficientOf(terms: usize, term: usize, count: usize): v128 {
  return v128.load32_splat(terms + min(term, count - 1) * TERM_BYTES, ROUNDED_COEFFICIENT);
}

/** out = Σ cₖvₖ, at the indices from `start` to `end`. */
export function combine(terms: usize, count: usize, start: usize, end: usize, out: usize): void {
  const termsEnd = terms + count * TERM_BYTES;
  const bytes = end * 4;
  const inVectors = bytes - ((end - start) % 4) * 4;
  const leading = ((count - 1) % 4) + 1;
  for (let from = start * 4; from < inVectors; from += BLOCK_BYTES) {
    const to = min(from + BLOCK_BYTES, inVectors);
    if (leading === 1) addTerms(terms, 1, true, from, to, out);
    else if (leading === 2) addTerms(terms, 2, true, from, to, out);
    else if (leading === 3) addTerms(terms, 3, true, from, to, out);
    else addTerms(terms, 4, true, from, to, out);
    for (let term = terms + leading * TERM_BYTES; term < termsEnd; term += 4 * TERM_BYTES) {
      addTerms(term, 4, false, from, to, out);
    }
  }
  for (let at = inVectors; at < bytes; at += 4) {
    let sum: f32 = -0.0;
    for (let term = terms; term < termsEnd; term += TERM_BYTES) {
      sum += load<f32>(term, ROUNDED_COEFFICIENT) * load<f32>(load<usize>(term, VECTOR) + at);
    }
    store<f32>(out + at, sum);
  }
}

/** `combine` for coefficients that float32 cannot hold. */
export function combineInFloat64(
  terms: usize,
  count: usize,
  start: usize,
  end: usize,
  out: usize,
): void {
  for (let at = start * 4; at < end * 4; at += 4) {
    let sum: f64 = -0.0;
    for (let term = terms; term < terms + count * TERM_BYTES; term += TERM_BYTES) {
      sum += load<f64>(term) * f64(load<f32>(load<usize>(term, VECTOR) + at));
    }
    store<f32>(out + at, f32(sum));
  }
}
