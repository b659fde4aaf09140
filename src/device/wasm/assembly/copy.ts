// On shared memory, the engine's own copy and fill may go a byte at a time.

export function clear(out: usize, bytes: usize): void {
  const zeros = f32x4.splat(0);
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    v128.store(out + at, zeros);
    v128.store(out + at, zeros, 16);
    v128.store(out + at, zeros, 32);
    v128.store(out + at, zeros, 48);
  }
  for (; at < bytes; at += 4) store<u32>(out + at, 0);
}

function copyRow(source: usize, bytes: usize, out: usize): void {
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    v128.store(out + at, v128.load(source + at));
    v128.store(out + at, v128.load(source + at, 16), 16);
    v128.store(out + at, v128.load(source + at, 32), 32);
    v128.store(out + at, v128.load(source + at, 48), 48);
  }
  for (; at + 16 <= bytes; at += 16) v128.store(out + at, v128.load(source + at));
  for (; at < bytes; at += 4) store<u32>(out + at, load<u32>(source + at));
}

/** Rows of one float, four at a turn. Strides count bytes. */
function copyColumn(source: usize, from: usize, rows: usize, out: usize, to: usize): void {
  for (; rows >= 4; rows -= 4) {
    store<u32>(out, load<u32>(source));
    store<u32>(out + to, load<u32>(source + from));
    store<u32>(out + to * 2, load<u32>(source + from * 2));
    store<u32>(out + to * 3, load<u32>(source + from * 3));
    source += from * 4;
    out += to * 4;
  }
  for (let row: usize = 0; row < rows; row++) {
    store<u32>(out + row * to, load<u32>(source + row * from));
  }
}

/** Strides count floats. */
export function copyRows(
  source: usize,
  sourceStride: usize,
  rows: usize,
  columns: usize,
  out: usize,
  outStride: usize,
): void {
  if (columns === 1) {
    copyColumn(source, sourceStride * 4, rows, out, outStride * 4);
    return;
  }
  for (let row: usize = 0; row < rows; row++) {
    copyRow(source, columns * 4, out);
    source += sourceStride * 4;
    out += outStride * 4;
  }
}
