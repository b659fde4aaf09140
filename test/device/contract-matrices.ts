import type * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../../src/device/contract.js';
import {
  assert,
  assertClose,
  type Checks,
  csrOf,
  filled,
  type MakeVector,
  randomEntries,
  range,
  seededRandom,
  type TensorDevice,
  take,
} from './contract-support.js';

const WIDTHS = [1, 3, 10];
/** Relative to Σ|terms|. A plain float32 sum of the long lines below is off by over 1e-4. */
const TOLERANCE = 1e-5;

interface Trial {
  widths?: number[];
  operand?: (length: number) => Float32Array;
}

function exactProduct(csr: Csr, operand: ArrayLike<number>, width: number, transposed: boolean) {
  const expected = new Float64Array((transposed ? csr.columns : csr.rows) * width);
  const magnitudes = new Float64Array(expected.length);
  for (let row = 0; row < csr.rows; row++) {
    for (let entry = csr.rowPointers[row]; entry < csr.rowPointers[row + 1]; entry++) {
      const column = csr.columnIndices[entry];
      const [from, to] = transposed ? [row, column] : [column, row];
      for (let k = 0; k < width; k++) {
        const term = csr.values[entry] * operand[from * width + k];
        expected[to * width + k] += term;
        magnitudes[to * width + k] += Math.abs(term);
      }
    }
  }
  return { expected, magnitudes };
}

/** Holds both products of `matrix` to those of `csr`, then disposes of it. */
async function checkMatrix(
  kernels: TensorDevice,
  vector: MakeVector,
  matrix: Matrix<tf.Tensor>,
  csr: Csr,
  { widths = WIDTHS, operand = (length) => randomEntries(length, 5) }: Trial = {},
) {
  try {
    assert(matrix.rows === csr.rows && matrix.columns === csr.columns, 'the shape is wrong');
    for (const width of widths) {
      for (const method of ['multiply', 'multiplyTransposed'] as const) {
        const transposed = method === 'multiplyTransposed';
        const entries = operand((transposed ? csr.rows : csr.columns) * width);
        const actual = await take(kernels, matrix[method](vector(entries), width));
        const { expected, magnitudes } = exactProduct(csr, entries, width, transposed);
        const label = `${csr.rows} × ${csr.columns}, width ${width}, ${method}`;
        assertClose(label, actual, expected, (i) => TOLERANCE * magnitudes[i]);
      }
    }
  } finally {
    matrix.dispose();
  }
}

function sparseCheck(build: () => Csr[], trial?: Trial): Checks[string] {
  return async (kernels, vector) => {
    for (const csr of build()) {
      await checkMatrix(kernels, vector, kernels.matrix(csr), csr, trial);
    }
  };
}

function denseCheck(build: () => Csr[], trial?: Trial): Checks[string] {
  return async (kernels, vector) => {
    for (const csr of build()) {
      const matrix = kernels.denseMatrix(vector(csr.values), csr.rows, csr.columns);
      await checkMatrix(kernels, vector, matrix, csr, trial);
    }
  };
}

const full = (rows: number, columns: number) => csrOf(rows, columns, () => range(columns));

function scattered(rows: number, columns: number, lengthOf: (row: number) => number) {
  const random = seededRandom(rows);
  return csrOf(rows, columns, (row) =>
    range(lengthOf(row)).map(() => Math.floor(columns * random() ** 3)),
  );
}

function ofTenths(csr: Csr): Csr {
  return { ...csr, values: filled(csr.values.length, 0.1) };
}

const longLines = () => [ofTenths(full(1, 100_003)), ofTenths(full(100_003, 1))];
const againstOnes: Trial = { widths: [1, 3], operand: (length) => filled(length, 1) };

function withPoison(length: number) {
  const entries = randomEntries(length, 5);
  entries[0] = NaN;
  entries[length - 1] = Infinity;
  return entries;
}

export const matrixChecks: Checks = {
  'multiplies sparse matrices of awkward shapes': sparseCheck(() => [
    full(1, 1),
    full(1, 7),
    full(7, 1),
    full(13, 17),
    scattered(127, 1031, (row) => row % 70),
  ]),

  'adds up repeated indices, in any order': sparseCheck(() => [
    csrOf(3, 5, (row) => [[4, 0, 4, 2, 0, 4], [3, 2, 1, 0], range(300).fill(1)][row]),
  ]),

  'gives zeros for empty rows and columns': sparseCheck(() => [
    csrOf(9, 11, (row) => (row % 3 === 1 ? [row, 5] : [])),
  ]),

  'multiplies a matrix with no entries, no rows or no columns': sparseCheck(() => [
    csrOf(5, 3, () => []),
    full(0, 3),
    full(3, 0),
  ]),

  'multiplies with one very long row and one very long column among short ones': sparseCheck(
    () => [csrOf(30_011, 30_013, (row) => (row === 11 ? range(30_013) : [7, row]))],
    { widths: [1, 3] },
  ),

  'multiplies a sparse matrix of over 65,536 rows': sparseCheck(
    () => [scattered(65_537, 257, () => 1), scattered(140_009, 70_001, (row) => row % 3)],
    { widths: [1, 3] },
  ),

  'multiplies a sparse matrix of over a million columns': sparseCheck(
    () => [csrOf(101, 1_048_583, (row) => range(200).map((k) => 1_048_582 - 5227 * k - row))],
    { widths: [1] },
  ),

  'sums a long sparse row or column without drift': sparseCheck(longLines, againstOnes),

  'spreads NaN and infinity only through stored entries': sparseCheck(
    () => [csrOf(23, 23, (row) => range(row % 7).map((k) => (row + 3 * k) % 23))],
    { operand: withPoison },
  ),

  'multiplies huge sparse entries by tiny operands': sparseCheck(
    () => [{ ...full(13, 17), values: randomEntries(13 * 17, 1, 1e30) }],
    { operand: (length) => randomEntries(length, 2, 1e-30) },
  ),

  async 'copies the arrays of a sparse matrix'(kernels, vector) {
    const build = () => scattered(13, 17, (row) => row);
    const csr = build();
    const matrix = kernels.matrix(csr);
    for (const array of [csr.rowPointers, csr.columnIndices, csr.values]) array.fill(0);
    await checkMatrix(kernels, vector, matrix, build());
  },

  'multiplies dense matrices of awkward shapes': denseCheck(() => [
    full(1, 1),
    full(1, 7),
    full(7, 1),
    full(13, 17),
    full(257, 131),
    full(5, 4099),
    full(4099, 5),
  ]),

  'multiplies a dense matrix of over 65,536 rows': denseCheck(() => [full(65_539, 3)], {
    widths: [1, 3],
  }),

  'sums a long dense row or column without drift': denseCheck(longLines, againstOnes),
};
