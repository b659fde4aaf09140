/** Seeded uniform numbers in (0, 1), from the Lehmer generator with multiplier 48271. */
export function uniform(seed) {
  let state = 1 + ((seed * 7919 + 12345) % 2147483646);
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

export function normal(seed) {
  const next = uniform(seed);
  return () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next());
}

export const range = (n, entry) => Array.from({ length: n }, (_, i) => entry(i));

export const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

/** The CSR form of an array of rows. */
export function toCsr(rows) {
  const csr = { rowPointers: [0], columnIndices: [], values: [] };
  for (const row of rows) {
    for (const [column, value] of row.entries()) {
      if (value === 0) continue;
      csr.columnIndices.push(column);
      csr.values.push(value);
    }
    csr.rowPointers.push(csr.values.length);
  }
  return { ...csr, rows: rows.length, columns: rows[0].length };
}
