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
