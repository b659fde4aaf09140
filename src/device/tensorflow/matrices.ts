// Products are taken in float64: TensorFlow adds a sparse line term by term, so float32 would
// drift, and a GPU may round the operands of a dense float32 product to TF32.
import type * as tf from '@tensorflow/tfjs';
import { type Csr, type Matrix, matrixOf } from '../contract.js';
import { withMemoryCheck } from '../reference/memory.js';
import { type Handle, inScope, type NodeBackend, OpScope } from './binding.js';
import { coordinates } from './coordinates.js';
import { indices, reshape, toFloat32, toFloat64 } from './ops.js';

/** How one kind of matrix is held on the device, and multiplied. */
interface Layout {
  readonly name: string;
  /** The room that `upload` needs, in float32s. */
  readonly floats: number;
  upload(scope: OpScope): Handle[];
  /** The op that takes the uploaded tensors and then the operand. */
  readonly op: string;
  readonly transposeAttribute: string;
}

export function sparseMatrix(backend: NodeBackend, csr: Csr): Matrix<tf.Tensor> {
  const { rows, columns } = csr;
  const entries = csr.rowPointers[rows];
  return nativeMatrix(backend, rows, columns, {
    name: `${rows} × ${columns} sparse matrix of ${entries} entries`,
    floats: 7 * entries,
    upload(scope: OpScope): Handle[] {
      const { positions, values } = coordinates(csr);
      return [
        scope.upload(positions, [entries, 2], 'int64'),
        toFloat64(scope, scope.upload(values, [entries], 'float32')),
        indices(scope, [rows, columns]),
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
    floats: 2 * entries.size,
    upload: (scope) => [toFloat64(scope, reshape(scope, entries, [rows, columns]))],
    op: 'MatMul',
    transposeAttribute: 'transpose_a',
  });
}

function nativeMatrix(
  backend: NodeBackend,
  rows: number,
  columns: number,
  { name, floats, upload, op, transposeAttribute }: Layout,
): Matrix<tf.Tensor> {
  const storage = new OpScope(backend);
  let held: Handle[] = [];
  try {
    held = withMemoryCheck(`A ${name}`, floats, () => upload(storage));
  } finally {
    storage.clear(held);
  }

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [outer, inner] = transposed ? [columns, rows] : [rows, columns];
    const task = `A product of a ${name} with ${width} column(s)`;
    return withMemoryCheck(task, (3 * outer + 2 * inner) * width, () =>
      inScope(backend, (scope) => {
        const right = toFloat64(scope, reshape(scope, operand, [inner, width]));
        const result = scope.run(op, [...held, right], { [transposeAttribute]: transposed });
        return scope.toTensor(reshape(scope, toFloat32(scope, result), [outer * width]));
      }),
    );
  }

  return matrixOf(rows, columns, product, () => storage.clear());
}
