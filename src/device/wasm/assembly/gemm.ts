// A general matrix product. B is copied, a block of rows at a time, into panels of eight columns;
// a tile of four rows by one panel is then summed in registers.
import { addProduct, loadUpToFour, storeUpToFour } from './lanes';

/** How many products are summed before the total is updated. */
const RUN: usize = 128;
const PANEL_ROW_BYTES: usize = 32;

/** Pads the last panel with zeros. Steps are in bytes. */
function packPanels(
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

/** Writes `width` sums, each plus the float at `base` unless that address is zero. */
function finishRow(low: v128, high: v128, width: usize, base: usize, out: usize): void {
  storeUpToFour(out, base ? f32x4.add(low, loadUpToFour(base, width)) : low, width);
  if (width > 4) {
    const rest = width - 4;
    storeUpToFour(out + 16, base ? f32x4.add(high, loadUpToFour(base + 16, rest)) : high, rest);
  }
}

function tile(
  isWide: bool,
  a: usize,
  rowStep: usize,
  innerStep: usize,
  height: usize,
  panel: usize,
  run: usize,
  width: usize,
  base: usize,
  baseStep: usize,
  out: usize,
  outStep: usize,
): void {
  // Past the end, the last row is computed again.
  const a1 = a + min<usize>(1, height - 1) * rowStep;
  const a2 = a + min<usize>(2, height - 1) * rowStep;
  const a3 = a + min<usize>(3, height - 1) * rowStep;
  let low0 = f32x4.splat(0);
  let low1 = low0;
  let low2 = low0;
  let low3 = low0;
  let high0 = low0;
  let high1 = low0;
  let high2 = low0;
  let high3 = low0;
  const end = panel + run * PANEL_ROW_BYTES;
  let at: usize = 0;
  do {
    const low = v128.load(panel);
    const high = isWide ? v128.load(panel, 16) : low;
    let factor = v128.load32_splat(a + at);
    low0 = addProduct(low0, factor, low);
    if (isWide) high0 = addProduct(high0, factor, high);
    factor = v128.load32_splat(a1 + at);
    low1 = addProduct(low1, factor, low);
    if (isWide) high1 = addProduct(high1, factor, high);
    factor = v128.load32_splat(a2 + at);
    low2 = addProduct(low2, factor, low);
    if (isWide) high2 = addProduct(high2, factor, high);
    factor = v128.load32_splat(a3 + at);
    low3 = addProduct(low3, factor, low);
    if (isWide) high3 = addProduct(high3, factor, high);
    at += innerStep;
    panel += PANEL_ROW_BYTES;
  } while (panel !== end);
  finishRow(low0, high0, width, base, out);
  if (height > 1) finishRow(low1, high1, width, base + baseStep, out + outStep);
  if (height > 2) finishRow(low2, high2, width, base + baseStep * 2, out + outStep * 2);
  if (height > 3) finishRow(low3, high3, width, base + baseStep * 3, out + outStep * 3);
}

/**
 * out = A·B + bias, a row that is left out if its address is zero. Strides count floats.
 * `scratch` has room for `depth` rows of B, each rounded up to whole panels.
 */
export function gemm(
  a: usize,
  aRowStride: usize,
  aInnerStride: usize,
  b: usize,
  bInnerStride: usize,
  bColumnStride: usize,
  rows: usize,
  inner: usize,
  columns: usize,
  bias: usize,
  depth: usize,
  scratch: usize,
  out: usize,
): void {
  const down = aRowStride * 4;
  const along = aInnerStride * 4;
  const outStep = columns * 4;
  for (let first: usize = 0; first < inner; first += depth) {
    const packed = min(depth, inner - first);
    const block = b + first * bInnerStride * 4;
    packPanels(block, bInnerStride * 4, bColumnStride * 4, packed, columns, scratch);
    for (let row: usize = 0; row < rows; row += 4) {
      const height = rows - row;
      for (let k: usize = 0; k < packed; k += RUN) {
        const run = min(RUN, packed - k);
        const isFirst = first + k === 0;
        const baseStep: usize = isFirst ? 0 : outStep;
        const x = a + row * down + (first + k) * along;
        for (let column: usize = 0; column < columns; column += 8) {
          const width = columns - column;
          const panel = scratch + column * packed * 4 + k * PANEL_ROW_BYTES;
          const to = out + row * outStep + column * 4;
          const base = !isFirst ? to : bias ? bias + column * 4 : 0;
          if (width >= 8 && height >= 4) {
            tile(true, x, down, along, 4, panel, run, 8, base, baseStep, to, outStep);
          } else if (width > 4) {
            tile(true, x, down, along, height, panel, run, width, base, baseStep, to, outStep);
          } else {
            tile(false, x, down, along, height, panel, run, width, base, baseStep, to, outStep);
          }
        }
      }
    }
  }
}
