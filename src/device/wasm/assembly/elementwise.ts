import { addProduct, loadLanes, storeLanes } from './lanes';

// A term is a record: its coefficient as float64, its vector's address, the coefficient as float32.
const TERM_BYTES: usize = 16;
const VECTOR: usize = 8;
const ROUNDED_COEFFICIENT: usize = 12;

/** out = Σ cₖvₖ, at the indices from `start` to `end`. */
export function combine(terms: usize, count: usize, start: usize, end: usize, out: usize): void {
  const termsEnd = terms + count * TERM_BYTES;
  const bytes = end * 4;
  let at = start * 4;
  for (; at + 64 <= bytes; at += 64) {
    let coefficient = v128.load32_splat(terms, ROUNDED_COEFFICIENT);
    let source = load<usize>(terms, VECTOR) + at;
    let sum0 = f32x4.mul(coefficient, v128.load(source));
    let sum1 = f32x4.mul(coefficient, v128.load(source, 16));
    let sum2 = f32x4.mul(coefficient, v128.load(source, 32));
    let sum3 = f32x4.mul(coefficient, v128.load(source, 48));
    for (let term = terms + TERM_BYTES; term < termsEnd; term += TERM_BYTES) {
      coefficient = v128.load32_splat(term, ROUNDED_COEFFICIENT);
      source = load<usize>(term, VECTOR) + at;
      sum0 = addProduct(sum0, coefficient, v128.load(source));
      sum1 = addProduct(sum1, coefficient, v128.load(source, 16));
      sum2 = addProduct(sum2, coefficient, v128.load(source, 32));
      sum3 = addProduct(sum3, coefficient, v128.load(source, 48));
    }
    v128.store(out + at, sum0);
    v128.store(out + at, sum1, 16);
    v128.store(out + at, sum2, 32);
    v128.store(out + at, sum3, 48);
  }
  for (; at < bytes; at += 4) {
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

function multiplyLanes(a: usize, b: usize, out: usize, lanes: usize): void {
  storeLanes(out, f32x4.mul(loadLanes(a, lanes), loadLanes(b, lanes)), lanes);
}

/** outᵢ = aᵢbᵢ */
export function multiply(a: usize, b: usize, length: usize, out: usize): void {
  let at: usize = 0;
  for (; at + 16 <= length * 4; at += 16) multiplyLanes(a + at, b + at, out + at, 4);
  for (; at < length * 4; at += 4) multiplyLanes(a + at, b + at, out + at, 1);
}
