/** From this length of row on, a call of the engine's own copy pays for itself. */
const LONG_ROW_BYTES: usize = 512;

/** Strides count floats. */
export function copyRows(
  source: usize,
  sourceStride: usize,
  rows: usize,
  columns: usize,
  out: usize,
  outStride: usize,
): void {
  const bytes = columns * 4;
  for (let row: usize = 0; row < rows; row++) {
    if (columns === 1) {
      store<u32>(out, load<u32>(source));
    } else if (bytes >= LONG_ROW_BYTES) {
      memory.copy(out, source, bytes);
    } else {
      let at: usize = 0;
      for (; at + 16 <= bytes; at += 16) v128.store(out + at, v128.load(source + at));
      for (; at < bytes; at += 4) store<u32>(out + at, load<u32>(source + at));
    }
    source += sourceStride * 4;
    out += outStride * 4;
  }
}
