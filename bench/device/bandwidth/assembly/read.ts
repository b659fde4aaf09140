// AssemblyScript, compiled by streaming.ts.

export function prepare(bytes: usize): void {
  memory.grow(i32(bytes >> 16));
  memory.fill(0, 1, bytes);
}

/** Several streams at once keep more reads in flight than one does. */
export function read(bytes: usize): i32 {
  const part = bytes >> 2;
  let bits = i32x4.splat(0);
  for (let at: usize = 0; at < part; at += 16) {
    const near = v128.or(v128.load(at), v128.load(at + part));
    const far = v128.or(v128.load(at + 2 * part), v128.load(at + 3 * part));
    bits = v128.or(bits, v128.or(near, far));
  }
  return i32(v128.any_true(bits));
}
