// Products in float64 with rows that lie in a WebAssembly memory just as the caller gave them.
import { Scope } from '../../core/scope.js';
import { matrixOf, type PreciseMatrix } from '../contract.js';
import { type Floats, isSparse, type Rows } from '../rows.js';
import { split } from '../wasm/partition.js';
import type { Address } from '../wasm/routines.js';
import type { Block, HeapDevice } from './heap-contract.js';
import { addScaled } from './space.js';

export interface StoredRows {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  readonly isDouble: boolean;
  /** Those of the values, the row pointers and the column indices. The last two are 0 if dense. */
  addresses(): [Address, Address, Address];
  dispose?(): void;
}

/** Each part of a transposed product has totals of its own, which must stay small beside X. */
const MOST_PARTS = 8;

interface HeapMatrix extends PreciseMatrix<Block> {
  /** The lower triangle of Σ hxxᵀ, row-major, over rows x of float64. */
  gram(h: Float64Array): Float64Array;
}

/** A copy of X. */
export function storeRows(device: HeapDevice, X: Rows): HeapMatrix {
  const arrays = isSparse(X) ? [X.values, X.rowPointers, X.columnIndices] : [X.values];
  const sizes = arrays.map(({ byteLength }) => Math.ceil(byteLength / 8));
  const block = device.allocate(sizes.reduce((sum, size) => sum + size));
  const addresses: [Address, Address, Address] = [0, 0, 0];
  let address = block.address;
  for (const [at, { buffer, byteOffset, byteLength }] of arrays.entries()) {
    const words = byteLength / 4;
    new Int32Array(device.runtime.heap.view().buffer, address, words).set(
      new Int32Array(buffer, byteOffset, words),
    );
    addresses[at] = address;
    address += 8 * sizes[at];
  }
  return heapMatrix(device, {
    rows: X.rows,
    columns: X.columns,
    entries: X.values.length,
    isDouble: X.values instanceof Float64Array,
    addresses: () => addresses,
    dispose: () => device.dispose(block),
  });
}

export function heapMatrix(device: HeapDevice, X: StoredRows): HeapMatrix {
  const { rows, columns, entries, isDouble } = X;
  const { heap } = device.runtime;

  function product(operand: Block, width: number, isTransposed: boolean, isSquared = false): Block {
    // Most fits start from zero weights.
    if (!isTransposed && device.entries(operand).every((entry) => entry === 0)) {
      const zeros = device.allocate(rows * width);
      device.entries(zeros).fill(0);
      return zeros;
    }
    const stored = X.addresses();
    const maxParts = isTransposed ? Math.min(MOST_PARTS, entries / columns) : MOST_PARTS;
    const parts = split(rows, entries * width, { multiple: 8, maxParts });
    const length = columns * width;
    const out = device.allocate((isTransposed ? columns : rows) * width);
    try {
      heap.withScratch(8 * (length * (isTransposed ? parts.length : 1) + 1), (address) => {
        const place = (part: number): Address => address + (isTransposed ? 8 * length * part : 0);
        const byColumn = (part: number): Float64Array =>
          new Float64Array(heap.view().buffer, place(part), length);
        if (!isTransposed) transpose(device.entries(operand), width, byColumn(0));
        const byRow = (isTransposed ? operand : out).address;
        const rest = [byRow, width, +isTransposed + 2 * +isDouble + 4 * +isSquared];
        const tasks = parts.map((range, at) => [...stored, columns, ...range, place(at), ...rest]);
        device.runtime.parallelFor('preciseProduct', tasks);
        if (!isTransposed) return;
        for (let part = 1; part < parts.length; part++) addScaled(byColumn(0), 1, byColumn(part));
        transpose(byColumn(0), columns, device.entries(out));
      });
    } catch (error) {
      device.dispose(out);
      throw error;
    }
    return out;
  }

  function gram(h: Float64Array): Float64Array {
    const size = columns * columns;
    const parts = split(rows, entries ** 2 / rows, { multiple: 1, maxParts: 2 });
    return heap.withScratch(8 * (rows + parts.length * size), (address) => {
      const all = new Float64Array(heap.view().buffer, address, rows + parts.length * size);
      all.set(h);
      const tasks = parts.map((range, at) => [
        ...[...X.addresses(), columns, ...range],
        ...[address + 8 * (rows + at * size), address],
      ]);
      device.runtime.parallelFor('halfGram', tasks);
      const sums = new Float64Array(size);
      for (let first = rows; first < all.length; first += size) {
        for (let i = 0; i < columns; i++) {
          for (let j = 0; j <= i; j++) {
            sums[i * columns + j] += all[first + i * columns + j] + all[first + j * columns + i];
          }
        }
      }
      return sums;
    });
  }

  function view(): Rows {
    const [first, pointers, indices] = X.addresses();
    const { buffer } = heap.view();
    const values = isDouble
      ? new Float64Array(buffer, first, entries)
      : new Float32Array(buffer, first, entries);
    if (pointers === 0) return { rows, columns, values };
    const rowPointers = new Int32Array(buffer, pointers, rows + 1);
    const columnIndices = new Int32Array(buffer, indices, entries);
    return { rows, columns, values, rowPointers, columnIndices };
  }

  const copyOf = (vector: Block): Float64Array => new Float64Array(device.entries(vector));
  return {
    ...matrixOf(rows, columns, product, X.dispose),
    device,
    view,
    gram,
    store: (other) => storeRows(device, other),
    entries: copyOf,
    product(values, { width = 1, isTransposed = false, isSquared } = {}) {
      const scope = new Scope(device);
      try {
        const operand = scope.adopt(device.upload(values as Floats));
        return copyOf(scope.adopt(product(operand, width, isTransposed, isSquared)));
      } finally {
        scope.dispose();
      }
    },
  };
}

function transpose(source: Float64Array, columns: number, target: Float64Array): void {
  const rows = source.length / columns;
  if (rows === 1 || columns === 1) target.set(source);
  else
    for (let at = 0; at < source.length; at++)
      target[(at % columns) * rows + Math.floor(at / columns)] = source[at];
}
