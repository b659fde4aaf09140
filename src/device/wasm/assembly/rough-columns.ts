// Products in float32 with a list of dense float32 columns, four at a time. Each entry of the list
// has 16 bytes: the column's address, a float32 to take from its values, and its factor or result.

function shifted(x: usize, at: usize, shifts: v128): v128 {
  return f32x4.sub(v128.load(x + at), shifts);
}

function total(sums: v128): f32 {
  const halves = f32x4.add(sums, f32x4.shuffle(sums, sums, 2, 3, 0, 1));
  return f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1);
}

function four(list: usize, bytes: usize, v: usize, adds: bool): void {
  const x0 = <usize>load<u32>(list);
  const x1 = <usize>load<u32>(list, 16);
  const x2 = <usize>load<u32>(list, 32);
  const x3 = <usize>load<u32>(list, 48);
  const shift0 = v128.load32_splat(list, 4);
  const shift1 = v128.load32_splat(list, 20);
  const shift2 = v128.load32_splat(list, 36);
  const shift3 = v128.load32_splat(list, 52);
  let a = adds ? v128.load32_splat(list, 8) : f32x4.splat(0);
  let b = adds ? v128.load32_splat(list, 24) : a;
  let c = adds ? v128.load32_splat(list, 40) : a;
  let d = adds ? v128.load32_splat(list, 56) : a;
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    const own = v128.load(v + at);
    const first = f32x4.mul(adds ? a : own, shifted(x0, at, shift0));
    const second = f32x4.mul(adds ? b : own, shifted(x1, at, shift1));
    const third = f32x4.mul(adds ? c : own, shifted(x2, at, shift2));
    const fourth = f32x4.mul(adds ? d : own, shifted(x3, at, shift3));
    if (adds) {
      const sum = f32x4.add(f32x4.add(first, second), f32x4.add(third, fourth));
      v128.store(v + at, f32x4.add(own, sum));
    } else {
      a = f32x4.add(a, first);
      b = f32x4.add(b, second);
      c = f32x4.add(c, third);
      d = f32x4.add(d, fourth);
    }
  }
  if (!adds) {
    store<f32>(list, total(a), 8);
    store<f32>(list, total(b), 24);
    store<f32>(list, total(c), 40);
    store<f32>(list, total(d), 56);
  }
  for (; at < bytes; at += 4) {
    for (let entry = list; entry < list + 64; entry += 16) {
      const value = load<f32>(<usize>load<u32>(entry) + at) - load<f32>(entry, 4);
      const to = adds ? v + at : entry + 8;
      store<f32>(to, load<f32>(to) + value * load<f32>(adds ? entry + 8 : v + at));
    }
  }
}

/** v += Σ factor·x, over a list whose length is a multiple of four. */
export function roughColumnsAdd(list: usize, count: usize, rows: usize, v: usize): void {
  for (let at: usize = 0; at < count; at += 4) four(list + (at << 4), rows << 2, v, true);
}

/** Writes x·v to each entry. It goes backwards, to meet the columns that are still in the cache. */
export function roughColumnsDot(list: usize, count: usize, rows: usize, v: usize): void {
  for (let at = count; at > 0; at -= 4) four(list + ((at - 4) << 4), rows << 2, v, false);
}
