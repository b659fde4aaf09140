// Most products are taken in float64: TensorFlow adds a sparse line term by term, so float32 would
// drift on a long one, and a GPU may round the operands of a dense float32 product to TF32.
import type * as tf from '@tensorflow/tfjs';
import { isSameShape } from '../../compiler/node.js';
import { type Csr, type Matrix, matrixOf } from '../contract.js';
import { withMemoryCheck } from '../reference/memory.js';
import { keyStarts } from '../transpose.js';
import { type Handle, inScope, type NodeBackend, type Operand, OpScope } from './binding.js';
import { coordinates } from './coordinates.js';
import { concat, integers, reshape, toFloat32, toFloat64 } from './ops.js';

/** The tensors that a product takes ahead of its operand. */
interface Held {
  readonly tensors: Handle[];
  readonly isFloat64: boolean;
}

/** How one kind of matrix is held on the device, and multiplied. */
interface Layout {
  readonly name: string;
  /** The sizes of what `upload` makes, with a number of 64 bits counted in two of them. */
  readonly sizes: number[];
  /** The most columns that one product takes. */
  readonly maxWidth: number;
  /** For X·w, and for Xᵀ·r. */
  upload(scope: OpScope): Held[];
  /** The op that takes the uploaded tensors and then the operand. */
  readonly op: string;
  readonly transposeAttribute: string;
}

/** The GPU kernel of the sparse product numbers its terms, and its operand's entries, in 32 bits. */
const MAX_TERMS = 2 ** 31 - 1;

/** So many float32 roundings stay within 1e-5 of the terms' total size. */
const MAX_FLOAT32_LINE = 128;

const hasLongLine = (starts: Int32Array): boolean =>
  starts.some((start, at) => at > 0 && start - starts[at - 1] > MAX_FLOAT32_LINE);

export function sparseMatrix(
  backend: NodeBackend,
  csr: Csr,
  maxTerms = MAX_TERMS,
): Matrix<tf.Tensor> {
  const { rows, columns } = csr;
  const entries = csr.rowPointers[rows];
  return nativeMatrix(backend, rows, columns, {
    name: `${rows} × ${columns} sparse matrix of ${entries} entries`,
    sizes: Array(7).fill(entries),
    maxWidth: Math.max(1, Math.floor(maxTerms / Math.max(entries, rows, columns))),
    upload(scope: OpScope): Held[] {
      const { positions, values } = coordinates(csr);
      const places = scope.upload(positions, [entries, 2], 'int64');
      const shape = scope.upload(Int32Array.of(rows, 0, columns, 0), [2], 'int64');
      const single = scope.upload(values, [entries], 'float32');
      let double: Handle | undefined;
      const starts = [csr.rowPointers, keyStarts(csr.columnIndices.subarray(0, entries), columns)];
      return starts.map(hasLongLine).map((isFloat64) => {
        if (isFloat64) double ??= toFloat64(scope, single);
        return { tensors: [places, isFloat64 ? (double as Handle) : single, shape], isFloat64 };
      });
    },
    op: 'SparseTensorDenseMatMul',
    transposeAttribute: 'adjoint_a',
  });
}

export function denseMatrix(
  backend: NodeBackend,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  return nativeMatrix(backend, rows, columns, {
    name: `${rows} × ${columns} matrix`,
    sizes: [entries.size, entries.size],
    maxWidth: Infinity,
    upload(scope: OpScope): Held[] {
      const tensors = [toFloat64(scope, reshape(scope, entries, [rows, columns]))];
      return Array(2).fill({ tensors, isFloat64: true });
    },
    op: 'MatMul',
    transposeAttribute: 'transpose_a',
  });
}

function nativeMatrix(
  backend: NodeBackend,
  rows: number,
  columns: number,
  { name, sizes, maxWidth, upload, op, transposeAttribute }: Layout,
): Matrix<tf.Tensor> {
  const storage = new OpScope(backend);
  let held: Held[] = [];
  try {
    held = withMemoryCheck(`A ${name}`, sizes, () => upload(storage));
  } finally {
    storage.clear(held.flatMap(({ tensors }) => tensors));
  }

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [outer, inner] = transposed ? [columns, rows] : [rows, columns];
    const task = `A product of a ${name} with ${width} column(s)`;
    const made = [outer, outer, outer, inner, inner].map((length) => length * width);
    return withMemoryCheck(task, made, () =>
      inScope(backend, (scope) => {
        const { tensors, isFloat64 } = held[Number(transposed)];
        const shape = [inner, width];
        const shaped = isSameShape(operand.shape, shape) ? operand : reshape(scope, operand, shape);
        const right = isFloat64 ? toFloat64(scope, shaped) : shaped;
        const parts = inSlices(scope, right, width, maxWidth).map((columns) =>
          scope.run(op, [...tensors, columns], { [transposeAttribute]: transposed }),
        );
        const result = concat(scope, parts, isFloat64 ? 'float64' : 'float32', 1);
        const rounded = isFloat64 ? toFloat32(scope, result) : result;
        return scope.toTensor(reshape(scope, rounded, [outer * width]));
      }),
    );
  }

  return matrixOf(rows, columns, product, () => storage.clear());
}

/** A matrix of `width` columns, in pieces of at most `maxWidth`. */
function inSlices(scope: OpScope, matrix: Operand, width: number, maxWidth: number): Operand[] {
  if (width <= maxWidth) return [matrix];
  return Array.from({ length: Math.ceil(width / maxWidth) }, (_, at) => {
    const first = at * maxWidth;
    const size = [-1, Math.min(maxWidth, width - first)];
    return scope.run('Slice', [matrix, integers(scope, [0, first]), integers(scope, size)]);
  });
}
