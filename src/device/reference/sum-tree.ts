import type { Csr } from '../contract.js';
import { foldsToOne } from './folding.js';

/**
 * A product with a sparse matrix, arranged as gathers and additions of contiguous slices.
 *
 * Each line (a row, or a column for the transpose) is padded to a power of two, so there are under
 * twice as many terms as entries. The terms are level 0 of a tree that all lines share. Every level
 * reads [finished sums | first halves | second halves], and adding its halves gives the next level.
 */
export interface SumTree {
  /** For each term, its index in the operand. Padding points just past the end, at an added zero. */
  readonly sources: Int32Array;
  readonly coefficients: Float32Array;
  readonly levels: Level[];
  /** For each line, its index in [0 | finished sums of level 0 | of level 1 | …]. */
  readonly results: Int32Array;
}

export type Level = { readonly finished: number; readonly half: number };

export function buildSumTree(csr: Csr, transposed: boolean): SumTree {
  const { rows, columns, rowPointers, columnIndices, values } = csr;
  const lengths = lineLengths(csr, transposed);
  const levels = levelsFor(lengths);
  const results = resultIndices(lengths, levels);
  const offsets = termOffsets(levels);
  const terms = levels.length === 0 ? 0 : levels[0].finished + 2 * levels[0].half;
  const sources = new Int32Array(terms).fill(transposed ? rows : columns);
  const coefficients = new Float32Array(terms);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPointers[row]; entry < rowPointers[row + 1]; entry++) {
      const column = columnIndices[entry];
      const line = transposed ? column : row;
      // A line's first term has as many places before it as there are sums that finish earlier.
      const term = results[line] - 1 + offsets[--lengths[line]];
      sources[term] = transposed ? row : column;
      coefficients[term] = values[entry];
    }
  }
  return { sources, coefficients, levels, results };
}

function lineLengths(csr: Csr, transposed: boolean): Int32Array {
  const { rows, columns, rowPointers, columnIndices } = csr;
  const lengths = new Int32Array(transposed ? columns : rows);
  if (transposed) {
    for (let entry = 0; entry < rowPointers[rows]; entry++) lengths[columnIndices[entry]]++;
  } else {
    for (let row = 0; row < rows; row++) lengths[row] = rowPointers[row + 1] - rowPointers[row];
  }
  return lengths;
}

function levelsFor(lengths: Int32Array): Level[] {
  const finishing: number[] = [];
  for (const length of lengths) {
    if (length === 0) continue;
    const level = foldsToOne(length);
    while (finishing.length <= level) finishing.push(0);
    finishing[level]++;
  }
  const levels: Level[] = [];
  let half = 0;
  for (const finished of finishing.reverse()) {
    levels.unshift({ finished, half });
    half = finished + 2 * half;
  }
  return levels;
}

function resultIndices(lengths: Int32Array, levels: readonly Level[]): Int32Array {
  const next = [1];
  for (const [level, { finished }] of levels.entries()) next.push(next[level] + finished);
  return lengths.map((length) => (length === 0 ? 0 : next[foldsToOne(length)]++));
}

/** How far a line's jth term is from its first: bit k of j picks the half at level k. */
function termOffsets(levels: readonly Level[]): Int32Array {
  const folds = Math.max(levels.length - 1, 0);
  const offsets = new Int32Array(2 ** folds);
  for (let level = 0; level < folds; level++) {
    const count = 2 ** level;
    for (let j = 0; j < count; j++) offsets[count + j] = offsets[j] + levels[level].half;
  }
  return offsets;
}
