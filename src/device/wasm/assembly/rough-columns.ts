// A Hessian product in float32 with a list of dense float32 columns, four at a time. Each entry of
// the list has 16 bytes: the column's address, a float32 to take from its values, and its factor.

function shifted(x: usize, at: usize, shifts: v128): v128 {
  return f32x4.sub(v128.load(x + at), shifts);
}

function sumsOfPairs(a: v128, b: v128): v128 {
  return f32x4.add(f32x4.shuffle(a, b, 0, 2, 4, 6), f32x4.shuffle(a, b, 1, 3, 5, 7));
}

/** Over the bytes from `first` to `end`: v += Σ factor·x, or with an `out`, each x·v goes there. */
function four(list: usize, first: usize, end: usize, v: usize, adds: bool, out: usize): void {
  const x0 = load<usize>(list);
  const x1 = load<usize>(list, 16);
  const x2 = load<usize>(list, 32);
  const x3 = load<usize>(list, 48);
  const shift0 = v128.load32_splat(list, 4);
  const shift1 = v128.load32_splat(list, 20);
  const shift2 = v128.load32_splat(list, 36);
  const shift3 = v128.load32_splat(list, 52);
  let a = adds ? v128.load32_splat(list, 8) : f32x4.splat(0);
  let b = adds ? v128.load32_splat(list, 24) : a;
  let c = adds ? v128.load32_splat(list, 40) : a;
  let d = adds ? v128.load32_splat(list, 56) : a;
  let at = first;
  for (; at + 16 <= end; at += 16) {
    const own = v128.load(v + at);
    const term0 = f32x4.mul(adds ? a : own, shifted(x0, at, shift0));
    const term1 = f32x4.mul(adds ? b : own, shifted(x1, at, shift1));
    const term2 = f32x4.mul(adds ? c : own, shifted(x2, at, shift2));
    const term3 = f32x4.mul(adds ? d : own, shifted(x3, at, shift3));
    if (adds) {
      const sum = f32x4.add(f32x4.add(term0, term1), f32x4.add(term2, term3));
      v128.store(v + at, f32x4.add(own, sum));
    } else {
      a = f32x4.add(a, term0);
      b = f32x4.add(b, term1);
      c = f32x4.add(c, term2);
      d = f32x4.add(d, term3);
    }
  }
  if (!adds) v128.store(out, sumsOfPairs(sumsOfPairs(a, b), sumsOfPairs(c, d)));
  for (; at < end; at += 4) {
    for (let k: usize = 0; k < 4; k++) {
      const entry = list + (k << 4);
      const value = load<f32>(load<usize>(entry) + at) - load<f32>(entry, 4);
      const to = adds ? v + at : out + (k << 2);
      store<f32>(to, load<f32>(to) + value * load<f32>(adds ? entry + 8 : v + at));
    }
  }
}

/**
 * Writes Xᵀ(h∘(Xd + offset)) over some rows, for a list whose length is a multiple of four. The
 * second pass goes backwards, to meet the columns that are still in the cache. v is room to work in.
 */
export function roughProduct(
  list: usize,
  length: usize,
  h: usize,
  offset: f32,
  v: usize,
  firstRow: usize,
  rows: usize,
  out: usize,
): void {
  const first = firstRow << 2;
  const end = first + (rows << 2);
  for (let at = first; at < end; at += 4) store<f32>(v + at, offset);
  for (let k: usize = 0; k < length; k += 4) four(list + (k << 4), first, end, v, true, 0);
  for (let at = first; at < end; at += 4) {
    const curvature = load<f32>(h + at);
    store<f32>(v + at, curvature > 0 ? curvature * load<f32>(v + at) : 0);
  }
  for (let k = length; k > 0; k -= 4) {
    four(list + ((k - 4) << 4), first, end, v, false, out + ((k - 4) << 2));
  }
}
