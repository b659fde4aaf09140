// Products are taken in float64: TensorFlow adds a sparse line term by term, so float32 would
// drift, and a GPU may round the operands of a dense float32 product to TF32.
import type * as tf from '@tensorflow/tfjs';
import { isSameShape } from '../../compiler/node.js';
import { type Csr, type Matrix, matrixOf } from '../contract.js';
import { withMemoryCheck } from '../reference/memory.js';
import { type Handle, inScope, type NodeBackend, OpScope } from './binding.js';
import { coordinates } from './coordinates.js';
import { concat, integers, reshape, toFloat32, toFloat64 } from './ops.js';

/** How one kind of matrix is held on the device, and multiplied. */
interface Layout {
  readonly name: string;
  /** The sizes of what `upload` makes, with a number of 64 bits counted in two of them. */
  readonly sizes: number[];
  /** The most columns that one product takes. */
  readonly maxWidth: number;
  upload(scope: OpScope): Handle[];
  /** The op that takes the uploaded tensors and then the operand. */
  readonly op: string;
  readonly transposeAttribute: string;
}

/** The GPU kernel of the sparse product numbers its terms, and its operand's entries, in 32 bits. */
const MAX_TERMS = 2 ** 31 - 1;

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
    upload(scope: OpScope): Handle[] {
      const { positions, values } = coordinates(csr);
      return [
        scope.upload(positions, [entries, 2], 'int64'),
        toFloat64(scope, scope.upload(values, [entries], 'float32')),
        scope.upload(Int32Array.of(rows, 0, columns, 0), [2], 'int64'),
      ];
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
    upload: (scope) => [toFloat64(scope, reshape(scope, entries, [rows, columns]))],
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
  let held: Handle[] = [];
  try {
    held = withMemoryCheck(`A ${name}`, sizes, () => upload(storage));
  } finally {
    storage.clear(held);
  }

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [outer, inner] = transposed ? [columns, rows] : [rows, columns];
    const task = `A product of a ${name} with ${width} column(s)`;
    const made = [outer, outer, outer, inner, inner].map((length) => length * width);
    return withMemoryCheck(task, made, () =>
      inScope(backend, (scope) => {
        const shape = [inner, width];
        const isShaped = isSameShape(operand.shape, shape);
        const right = toFloat64(scope, isShaped ? operand : reshape(scope, operand, shape));
        const parts = inSlices(scope, right, width, maxWidth).map((columns) =>
          scope.run(op, [...held, columns], { [transposeAttribute]: transposed }),
        );
        const result = concat(scope, parts, 'float64', 1);
        return scope.toTensor(reshape(scope, toFloat32(scope, result), [outer * width]));
      }),
    );
  }

  return matrixOf(rows, columns, product, () => storage.clear());
}

/** A matrix of `width` columns, in pieces of at most `maxWidth`. */
function inSlices(scope: OpScope, matrix: Handle, width: number, maxWidth: number): Handle[] {
  if (width <= maxWidth) return [matrix];
  return Array.from({ length: Math.ceil(width / maxWidth) }, (_, at) => {
    const first = at * maxWidth;
    const size = [-1, Math.min(maxWidth, width - first)];
    return scope.run('Slice', [matrix, integers(scope, [0, first]), integers(scope, size)]);
  });
}
