// A general matrix product. Both factors are packed a block at a time, and a tile of one strip of A
// by one panel of B is then summed in registers.
import { addProduct, loadUpToFour, storeUpToFour } from './lanes';
import { PANEL_ROW_BYTES, packPanels, packStrip, STRIP_COLUMN_BYTES } from './packing';

/** How many products are summed before the total is updated. */
const RUN: usize = 128;
/** The rows of A that are packed together: a cache line of them, if A is transposed. */
const HEIGHT: usize = 16;
/** The columns of B that are packed together: a run of them stays in the second-level cache. */
const WIDTH: usize = 256;

// The scratch space: offsets of those rows in A, their addresses in the result, offsets along a run,
// the strips, a row for the sums past the end of the result, and the panels.
const OUT_ROWS: usize = HEIGHT * 4;
const RUN_OFFSETS: usize = OUT_ROWS + HEIGHT * 4;
const STRIPS: usize = RUN_OFFSETS + RUN * 4;
const SPARE_ROW: usize = STRIPS + HEIGHT * RUN * 4;
const PANELS: usize = SPARE_ROW + WIDTH * 4;

/** Writes `width` sums, or adds them to what is there. */
function finishRow(low: v128, high: v128, width: usize, adds: bool, out: usize): void {
  storeUpToFour(out, adds ? f32x4.add(low, loadUpToFour(out, width)) : low, width);
  if (width > 4) {
    const rest = width - 4;
    storeUpToFour(out + 16, adds ? f32x4.add(high, loadUpToFour(out + 16, rest)) : high, rest);
  }
}

/** `outRows` has the addresses of its four rows, to which `column` bytes are added. */
function tile(
  isWide: bool,
  strip: usize,
  panel: usize,
  run: usize,
  width: usize,
  adds: bool,
  outRows: usize,
  column: usize,
): void {
  let low0 = f32x4.splat(0);
  let low1 = low0;
  let low2 = low0;
  let low3 = low0;
  let high0 = low0;
  let high1 = low0;
  let high2 = low0;
  let high3 = low0;
  const end = panel + run * PANEL_ROW_BYTES;
  do {
    const low = v128.load(panel);
    const high = isWide ? v128.load(panel, 16) : low;
    let factor = v128.load32_splat(strip);
    low0 = addProduct(low0, factor, low);
    if (isWide) high0 = addProduct(high0, factor, high);
    factor = v128.load32_splat(strip, 4);
    low1 = addProduct(low1, factor, low);
    if (isWide) high1 = addProduct(high1, factor, high);
    factor = v128.load32_splat(strip, 8);
    low2 = addProduct(low2, factor, low);
    if (isWide) high2 = addProduct(high2, factor, high);
    factor = v128.load32_splat(strip, 12);
    low3 = addProduct(low3, factor, low);
    if (isWide) high3 = addProduct(high3, factor, high);
    strip += STRIP_COLUMN_BYTES;
    panel += PANEL_ROW_BYTES;
  } while (panel !== end);
  finishRow(low0, high0, width, adds, load<usize>(outRows) + column);
  finishRow(low1, high1, width, adds, load<usize>(outRows, 4) + column);
  finishRow(low2, high2, width, adds, load<usize>(outRows, 8) + column);
  finishRow(low3, high3, width, adds, load<usize>(outRows, 12) + column);
}

/** The packed strips times every panel, which lie `panelBytes` apart. */
function multiplyPacked(
  scratch: usize,
  strips: usize,
  panel: usize,
  panelBytes: usize,
  run: usize,
  columns: usize,
  adds: bool,
): void {
  for (let column: usize = 0; column < columns; column += 8, panel += panelBytes) {
    const width = columns - column;
    const end = scratch + OUT_ROWS + strips * 16;
    let strip = scratch + STRIPS;
    for (let rows = scratch + OUT_ROWS; rows < end; rows += 16, strip += RUN * STRIP_COLUMN_BYTES) {
      if (width >= 8 && adds) tile(true, strip, panel, run, 8, true, rows, column * 4);
      else if (width >= 8) tile(true, strip, panel, run, 8, false, rows, column * 4);
      else if (width > 4) tile(true, strip, panel, run, width, adds, rows, column * 4);
      else tile(false, strip, panel, run, width, adds, rows, column * 4);
    }
  }
}

/**
 * out = A·B. Steps are in bytes; if A is listed, its two are tables of offsets instead. With a table
 * `outRows`, the rows of the product are added at those offsets. `scratch` has room for PANELS bytes
 * and `depth` rows of B, each rounded up to whole panels and at most WIDTH long.
 */
export function gemm(
  isListed: bool,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bInner: usize,
  bColumn: usize,
  rows: usize,
  inner: usize,
  columns: usize,
  depth: usize,
  scratch: usize,
  out: usize,
  outStep: usize,
  outRows: usize,
): void {
  for (let k: usize = 0; k < RUN; k++) store<usize>(scratch + k * 4, k * aInner, RUN_OFFSETS);
  for (let left: usize = 0; left < columns; left += WIDTH, b += WIDTH * bColumn, out += WIDTH * 4) {
    const width = min(WIDTH, columns - left);
    for (let first: usize = 0; first < inner; first += depth) {
      const packed = min(depth, inner - first);
      packPanels(b + first * bInner, bInner, bColumn, packed, width, scratch + PANELS);
      for (let top: usize = 0; top < rows; top += HEIGHT) {
        const strips = (min(HEIGHT, rows - top) + 3) / 4;
        for (let i: usize = 0; i < strips * 4; i++) {
          // Past the end, the last row is computed again.
          const row = min(top + i, rows - 1);
          const to = out + (outRows ? load<usize>(outRows + row * 4) : row * outStep);
          store<usize>(scratch + i * 4, isListed ? load<usize>(aRow + row * 4) : row * aRow);
          store<usize>(scratch + i * 4, top + i < rows ? to : scratch + SPARE_ROW, OUT_ROWS);
        }
        for (let k: usize = 0; k < packed; k += RUN) {
          const run = min(RUN, packed - k);
          const x = isListed ? a : a + (first + k) * aInner;
          const along = isListed ? aInner + (first + k) * 4 : scratch + RUN_OFFSETS;
          for (let i: usize = 0; i < strips; i++) {
            packStrip(
              x,
              scratch + i * 16,
              along,
              run,
              scratch + STRIPS + i * RUN * STRIP_COLUMN_BYTES,
            );
          }
          const panel = scratch + PANELS + k * PANEL_ROW_BYTES;
          const adds = outRows !== 0 || first + k > 0;
          multiplyPacked(scratch, strips, panel, packed * PANEL_ROW_BYTES, run, width, adds);
        }
      }
    }
  }
}

export function addVector(term: usize, length: usize, out: usize): void {
  for (let at: usize = 0; at < length * 4; at += 16) {
    const lanes = length - at / 4;
    const sum = f32x4.add(loadUpToFour(out + at, lanes), loadUpToFour(term + at, lanes));
    storeUpToFour(out + at, sum, lanes);
  }
}
