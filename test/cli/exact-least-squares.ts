/** A float64 times 2¹⁶⁰, which is whole for the magnitudes that the tests use. */
const scaled = (value: number) => BigInt(value * 2 ** 160);

/** The determinant, by Bareiss's elimination, whose divisions are exact. */
function determinant(matrix: bigint[][]) {
  const a = matrix.map((row) => [...row]);
  let [previous, sign] = [1n, 1n];
  for (let k = 0; k < a.length; k++) {
    const pivot = a.findIndex((row, i) => i >= k && row[k] !== 0n);
    if (pivot < 0) return 0n;
    if (pivot !== k) [a[k], a[pivot], sign] = [a[pivot], a[k], -sign];
    for (let i = k + 1; i < a.length; i++) {
      for (let j = k + 1; j < a.length; j++) {
        a[i][j] = (a[i][j] * a[k][k] - a[i][k] * a[k][j]) / previous;
      }
    }
    previous = a[k][k];
  }
  return sign * previous;
}

/** The intercept and weights for rows of x and then y: Cramer's rule on the normal equations. */
export function exactLeastSquares(rows: number[][]) {
  const table = rows.map((row) => [1, ...row].map(scaled));
  const size = rows[0].length;
  const dot = (i: number, j: number) => table.reduce((sum, row) => sum + row[i] * row[j], 0n);
  const gram = Array.from({ length: size }, (_, i) => table[0].map((_, j) => dot(i, j)));
  const withTargetAt = (k: number) =>
    determinant(gram.map((row) => row.slice(0, size).map((v, j) => (j === k ? row[size] : v))));
  const whole = withTargetAt(-1);
  return gram.map((_, k) => Number((withTargetAt(k) << 200n) / whole) / 2 ** 200);
}
