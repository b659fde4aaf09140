import * as tf from '@tensorflow/tfjs';
import { type Csr, type Matrix, matrixOf } from '../contract.js';
import { untaped } from '../untaped.js';
import { mapColumns } from './columns.js';
import { withMemoryCheck } from './memory.js';
import { buildSumTree, type Level, type SumTree } from './sum-tree.js';

/** A `SumTree` with its arrays on the backend. */
type DeviceTree = {
  readonly tensors: Record<'sources' | 'coefficients' | 'results', tf.Tensor1D>;
  readonly levels: Level[];
};

export function sparseMatrix(csr: Csr): Matrix<tf.Tensor> {
  const { rows, columns } = csr;
  const entries = csr.rowPointers[rows];
  const name = `${rows} × ${columns} sparse matrix of ${entries} entries`;
  const stored = [...Array(8).fill(entries), rows, columns];
  const [byRow, byColumn] = withMemoryCheck(`A ${name}`, stored, () =>
    tf.tidy(() => [upload(buildSumTree(csr, false)), upload(buildSumTree(csr, true))]),
  );
  const held = [byRow, byColumn].flatMap(({ tensors }) => Object.values(tensors).map(tf.keep));

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const tree = transposed ? byColumn : byRow;
    const { sources, results } = tree.tensors;
    const sizes = [sources.size, operand.size, results.size * width].flatMap((n) => [n, n, n]);
    return withMemoryCheck(`A product of a ${name} with ${width} column(s)`, sizes, () =>
      untaped(() =>
        entries === 0 || width === 0
          ? tf.zeros([results.size * width])
          : mapColumns(operand, width, (column) => lineSums(tree, column)),
      ),
    );
  }

  return matrixOf(rows, columns, product, () => tf.dispose(held));
}

function upload({ sources, coefficients, results, levels }: SumTree): DeviceTree {
  return {
    tensors: {
      sources: tf.tensor1d(sources, 'int32'),
      coefficients: tf.tensor1d(coefficients, 'float32'),
      results: tf.tensor1d(results, 'int32'),
    },
    levels,
  };
}

function lineSums({ tensors, levels }: DeviceTree, operand: tf.Tensor): tf.Tensor {
  const zero = tf.zeros([1]);
  const sums = [zero];
  let terms = tf.tidy(() =>
    tf.mul(tf.gather(tf.concat([operand, zero]), tensors.sources), tensors.coefficients),
  );
  for (const { finished, half } of levels) {
    const level = terms;
    if (finished > 0) sums.push(tf.slice(level, 0, finished));
    if (half > 0) {
      terms = tf.tidy(() =>
        tf.add(tf.slice(level, finished, half), tf.slice(level, finished + half, half)),
      );
    }
    level.dispose();
  }
  return tf.gather(tf.concat(sums), tensors.results);
}
