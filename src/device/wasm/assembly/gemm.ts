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

/** Writes `width` sums, or adds them to what is there. */
function finishRow(low: v128, high: v128, width: usize, adds: bool, out: usize): void {
  storeUpToFour(out, adds ? f32x4.add(low, loadUpToFour(out, width)) : low, width);
  if (width > 4) {
    const rest = width - 4;
    storeUpToFour(out + 16, adds ? f32x4.add(high, loadUpToFour(out + 16, rest)) : high, rest);
  }
}

/** From a table of offsets, unless its address is zero. */
function offsetOf(index: usize, step: usize, table: usize): usize {
  return table ? load<usize>(table + index * 4) : index * step;
}

function tile(
  isWide: bool,
  isListed: bool,
  a0: usize,
  a1: usize,
  a2: usize,
  a3: usize,
  along: usize,
  panel: usize,
  run: usize,
  height: usize,
  width: usize,
  adds: bool,
  out: usize,
  row: usize,
  outStep: usize,
  outRows: usize,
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
  let at: usize = 0;
  do {
    if (isListed) at = load<usize>(along);
    const low = v128.load(panel);
    const high = isWide ? v128.load(panel, 16) : low;
    let factor = v128.load32_splat(a0 + at);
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
    if (isListed) along += 4;
    else at += along;
    panel += PANEL_ROW_BYTES;
  } while (panel !== end);
  finishRow(low0, high0, width, adds, out + offsetOf(row, outStep, outRows));
  if (height > 1) finishRow(low1, high1, width, adds, out + offsetOf(row + 1, outStep, outRows));
  if (height > 2) finishRow(low2, high2, width, adds, out + offsetOf(row + 2, outStep, outRows));
  if (height > 3) finishRow(low3, high3, width, adds, out + offsetOf(row + 3, outStep, outRows));
}

function multiply(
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
  outRows: usize,
): void {
  const outStep = columns * 4;
  const aRows = isListed ? aRow : 0;
  for (let first: usize = 0; first < inner; first += depth) {
    const packed = min(depth, inner - first);
    packPanels(b + first * bInner, bInner, bColumn, packed, columns, scratch);
    for (let row: usize = 0; row < rows; row += 4) {
      const height = rows - row;
      for (let k: usize = 0; k < packed; k += RUN) {
        const run = min(RUN, packed - k);
        const adds = outRows !== 0 || first + k > 0;
        const x = isListed ? a : a + (first + k) * aInner;
        const along = isListed ? aInner + (first + k) * 4 : aInner;
        // Past the end, the last row is computed again.
        const a0 = x + offsetOf(row, aRow, aRows);
        const a1 = x + offsetOf(min(row + 1, rows - 1), aRow, aRows);
        const a2 = x + offsetOf(min(row + 2, rows - 1), aRow, aRows);
        const a3 = x + offsetOf(min(row + 3, rows - 1), aRow, aRows);
        for (let column: usize = 0; column < columns; column += 8) {
          const width = columns - column;
          const panel = scratch + column * packed * 4 + k * PANEL_ROW_BYTES;
          const to = out + column * 4;
          if (width >= 8 && height >= 4) {
            tile(
              true,
              isListed,
              a0,
              a1,
              a2,
              a3,
              along,
              panel,
              run,
              4,
              8,
              adds,
              to,
              row,
              outStep,
              outRows,
            );
          } else if (width > 4) {
            tile(
              true,
              isListed,
              a0,
              a1,
              a2,
              a3,
              along,
              panel,
              run,
              height,
              width,
              adds,
              to,
              row,
              outStep,
              outRows,
            );
          } else {
            tile(
              false,
              isListed,
              a0,
              a1,
              a2,
              a3,
              along,
              panel,
              run,
              height,
              width,
              adds,
              to,
              row,
              outStep,
              outRows,
            );
          }
        }
      }
    }
  }
}

/**
 * out = A·B. Steps are in bytes; if A is listed, its two are tables of offsets instead. With a table
 * `outRows`, the rows of the product are added at those offsets. `scratch` has room for `depth` rows
 * of B, each rounded up to whole panels.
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
  outRows: usize,
): void {
  if (isListed)
    multiply(
      true,
      a,
      aRow,
      aInner,
      b,
      bInner,
      bColumn,
      rows,
      inner,
      columns,
      depth,
      scratch,
      out,
      outRows,
    );
  else
    multiply(
      false,
      a,
      aRow,
      aInner,
      b,
      bInner,
      bColumn,
      rows,
      inner,
      columns,
      depth,
      scratch,
      out,
      outRows,
    );
}

export function addVector(term: usize, length: usize, out: usize): void {
  for (let at: usize = 0; at < length * 4; at += 16) {
    const lanes = length - at / 4;
    const sum = f32x4.add(loadUpToFour(out + at, lanes), loadUpToFour(term + at, lanes));
    storeUpToFour(out + at, sum, lanes);
  }
}
