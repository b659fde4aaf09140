// The last few floats of a vector go one at a time through the same SIMD arithmetic as the rest,
// so that equal inputs give equal outputs wherever they stand.

/** Four floats, or one followed by zeros. */
export function loadLanes(address: usize, lanes: usize): v128 {
  return lanes === 4 ? v128.load(address) : v128.load32_zero(address);
}

/** Lanes 0 and 1 as float64. */
export function lowPair(value: v128): v128 {
  return f64x2.promote_low_f32x4(value);
}

/** Lanes 2 and 3 as float64. */
export function highPair(value: v128): v128 {
  return f64x2.promote_low_f32x4(f32x4.shuffle(value, value, 2, 3, 2, 3));
}

/** sum + a·b */
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

/** Adds to the float64 at an address. */
export function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}

/** Adds to the two float64 at an address. */
export function addPairTo(address: usize, pair: v128): void {
  v128.store(address, f64x2.add(v128.load(address), pair));
}

/** Up to four floats, followed by zeros. */
export function loadUpToFour(address: usize, count: usize): v128 {
  if (count >= 4) return v128.load(address);
  if (count === 1) return v128.load32_zero(address);
  const pair = v128.load64_zero(address);
  return count === 2 ? pair : v128.load32_lane(address + 8, pair, 2);
}

export function storeUpToFour(address: usize, value: v128, count: usize): void {
  if (count >= 4) v128.store(address, value);
  else if (count === 1) v128.store32_lane(address, value, 0);
  else {
    v128.store64_lane(address, value, 0);
    if (count === 3) v128.store32_lane(address + 8, value, 2);
  }
}
