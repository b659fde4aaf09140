// Copies the factors of a product into the order in which gemm.ts reads them: B into panels of eight
// columns, and A into strips of four rows.

export const PANEL_ROW_BYTES: usize = 32;
export const STRIP_COLUMN_BYTES: usize = 16;

/** Pads the last panel with zeros. Steps are in bytes. */
export function packPanels(
  b: usize,
  innerStep: usize,
  columnStep: usize,
  run: usize,
  columns: usize,
  out: usize,
): void {
  for (let column: usize = 0; column < columns; column += 8) {
    const width = min<usize>(8, columns - column);
    for (let k: usize = 0; k < run; k++, out += PANEL_ROW_BYTES) {
      const source = b + k * innerStep + column * columnStep;
      if (width === 8 && columnStep === 4) {
        v128.store(out, v128.load(source));
        v128.store(out, v128.load(source, 16), 16);
      } else {
        v128.store(out, f32x4.splat(0));
        v128.store(out, f32x4.splat(0), 16);
        for (let j: usize = 0; j < width; j++) {
          store<f32>(out + j * 4, load<f32>(source + j * columnStep));
        }
      }
    }
  }
}

/** Stores the transpose of four vectors. */
function storeTransposed(r0: v128, r1: v128, r2: v128, r3: v128, out: usize): void {
  const low01 = f32x4.shuffle(r0, r1, 0, 4, 1, 5);
  const low23 = f32x4.shuffle(r2, r3, 0, 4, 1, 5);
  const high01 = f32x4.shuffle(r0, r1, 2, 6, 3, 7);
  const high23 = f32x4.shuffle(r2, r3, 2, 6, 3, 7);
  v128.store(out, i64x2.shuffle(low01, low23, 0, 2));
  v128.store(out, i64x2.shuffle(low01, low23, 1, 3), 16);
  v128.store(out, i64x2.shuffle(high01, high23, 0, 2), 32);
  v128.store(out, i64x2.shuffle(high01, high23, 1, 3), 48);
}

/** Entry (i, k) is at a + rows[i] + inner[k]. The offsets in `inner` rise. */
export function packStrip(a: usize, rows: usize, inner: usize, run: usize, out: usize): void {
  const a0 = a + load<usize>(rows);
  const a1 = a + load<usize>(rows, 4);
  const a2 = a + load<usize>(rows, 8);
  const a3 = a + load<usize>(rows, 12);
  const end = inner + run * 4;
  if (a1 === a0 + 4 && a2 === a0 + 8 && a3 === a0 + 12) {
    for (; inner < end; inner += 4, out += STRIP_COLUMN_BYTES) {
      v128.store(out, v128.load(a0 + load<usize>(inner)));
    }
    return;
  }
  while (inner < end) {
    const at = load<usize>(inner);
    if (inner + 12 < end && load<usize>(inner, 12) === at + 12) {
      storeTransposed(
        v128.load(a0 + at),
        v128.load(a1 + at),
        v128.load(a2 + at),
        v128.load(a3 + at),
        out,
      );
      inner += 16;
      out += 4 * STRIP_COLUMN_BYTES;
    } else {
      let column = v128.load32_zero(a0 + at);
      column = v128.load32_lane(a1 + at, column, 1);
      column = v128.load32_lane(a2 + at, column, 2);
      v128.store(out, v128.load32_lane(a3 + at, column, 3));
      inner += 4;
      out += STRIP_COLUMN_BYTES;
    }
  }
}
