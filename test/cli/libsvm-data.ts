import { uniform } from '../fixtures/numbers.js';

const TARGETS = {
  real: (z) => z.toFixed(3),
  count: (z) => Math.floor(Math.exp(z / 2)),
  binary: (z) => (z > 0 ? 1 : -1),
  classes: (z) => (z > 0.7 ? 3 : z > -0.7 ? 2 : 1),
};

/**
 * Lines in the order of their targets, whose last column only the last line has. So the parts of a
 * split file lack labels and columns.
 */
export function libsvmLines(kind: keyof typeof TARGETS, rows = 90, columns = 8, seed = 1) {
  const random = uniform(seed);
  const lines = Array.from({ length: rows }, () => {
    let [z, text] = [3 * (random() - 0.5), ''];
    for (let index = 1; index < columns; index++) {
      if (random() < 0.5) continue;
      const value = Number((4 * random() - 2).toFixed(2));
      z += value * Math.cos(index);
      text += ` ${index}:${value}`;
    }
    return { z, line: TARGETS[kind](z) + text };
  });
  return lines
    .sort((a, b) => a.z - b.z)
    .map(({ line }, row) => `${line}${row === rows - 1 ? ` ${columns}:1` : ''}\n`);
}

/** A ridge problem that takes many iterations: each row ties a weight to the next. */
export function chainLines(columns: number, copies = 1) {
  const links = Array.from(
    { length: columns - 1 },
    (_, j) => `${(Math.sin((9 * j) / columns) + (j % 3) / 10).toFixed(3)} ${j + 1}:1 ${j + 2}:-1\n`,
  );
  return links.join('').repeat(copies);
}
