/** Writes a [rows, columns] matrix of T as a [columns, rows] matrix of float32. */
export function transpose<T>(source: usize, rows: usize, columns: usize, out: usize): void {
  for (let column: usize = 0; column < columns; column++) {
    for (let row: usize = 0; row < rows; row++) {
      const entry = load<T>(source + (row * columns + column) * sizeof<T>());
      store<f32>(out + (column * rows + row) * 4, f32(entry));
    }
  }
}

/** Rounds float64 to float32. */
export function narrow(source: usize, length: usize, out: usize): void {
  for (let i: usize = 0; i < length; i++) store<f32>(out + i * 4, f32(load<f64>(source + i * 8)));
}

function transposeFourByFour(from: usize, fromStep: usize, to: usize, toStep: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + fromStep);
  const c = v128.load(from + 2 * fromStep);
  const d = v128.load(from + 3 * fromStep);
  const lowUpper = f32x4.shuffle(a, b, 0, 4, 1, 5);
  const lowLower = f32x4.shuffle(c, d, 0, 4, 1, 5);
  const highUpper = f32x4.shuffle(a, b, 2, 6, 3, 7);
  const highLower = f32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(to, f64x2.shuffle(lowUpper, lowLower, 0, 2));
  v128.store(to + toStep, f64x2.shuffle(lowUpper, lowLower, 1, 3));
  v128.store(to + 2 * toStep, f64x2.shuffle(highUpper, highLower, 0, 2));
  v128.store(to + 3 * toStep, f64x2.shuffle(highUpper, highLower, 1, 3));
}

/** Transposes a block of float32, or of float64 if `isWide`. The steps are the bytes of a row. */
export function transposeBlock(
  source: usize,
  sourceStep: usize,
  rows: usize,
  columns: usize,
  isWide: bool,
  out: usize,
  outStep: usize,
): void {
  const quickRows: usize = isWide ? 0 : rows & ~3;
  const quickColumns = columns & ~3;
  for (let column: usize = 0; column < quickColumns; column += 4) {
    for (let row: usize = 0; row < quickRows; row += 4) {
      const from = source + row * sourceStep + column * 4;
      transposeFourByFour(from, sourceStep, out + column * outStep + row * 4, outStep);
    }
  }
  for (let column: usize = 0; column < columns; column++) {
    const to = out + column * outStep;
    for (let row: usize = column < quickColumns ? quickRows : 0; row < rows; row++) {
      const from = source + row * sourceStep;
      if (isWide) store<f64>(to + row * 8, load<f64>(from + column * 8));
      else store<f32>(to + row * 4, load<f32>(from + column * 4));
    }
  }
}
