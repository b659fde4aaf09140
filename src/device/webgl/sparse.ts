import * as tf from '@tensorflow/tfjs';
import { type Csr, type Matrix, matrixOf } from '../contract.js';
import { transpose } from '../transpose.js';
import { untaped } from '../untaped.js';
import type { Renderer } from './renderer.js';
import { requireRoom } from './requirements.js';
import { type Shader, vectorShader } from './shader.js';
import { runBounds } from './sparse-layout.js';

/**
 * tfjs keeps int32 as floats, which round beyond 2²⁴. So an index is stored as the bits of a float,
 * offset by this much to avoid the subnormals, which a GPU may flush to zero.
 */
const INDEX_BIAS = 2 ** 29;

/** Adds the terms of each run, for each of `width` columns. */
function addRuns(inputs: string[], term: string): Shader {
  return vectorShader(
    ['bounds', 'operand', ...inputs],
    `uniform int width;
    int asIndex(float bits) { return floatBitsToInt(bits) - ${INDEX_BIAS}; }
    float entry(int index) {
      int run = index / width;
      int column = index - run * width;
      int end = asIndex(bounds(run + 1));
      float sum = 0.0;
      for (int at = asIndex(bounds(run)); at < end; at++) sum += ${term};
      return sum;
    }`,
  );
}

const FIRST_PASS = addRuns(
  ['indices', 'values'],
  'values(at) * operand(asIndex(indices(at)) * width + column)',
);
const LATER_PASS = addRuns([], 'operand(at * width + column)');

/** X or its transpose, on the device. */
type DeviceRows = { readonly entries: tf.Tensor[]; readonly passes: tf.Tensor[] };

export function sparseMatrix(renderer: Renderer, csr: Csr): Matrix<tf.Tensor> {
  const { rows, columns } = csr;
  const count = csr.rowPointers[rows];
  const name = `${rows} × ${columns} sparse matrix of ${count} entries`;
  requireRoom(`A ${name}`, Math.max(count, rows + 1, columns + 1));
  const layouts =
    count === 0 ? [] : untaped(() => [csr, transpose(csr)].map((x) => upload(renderer, x)));
  const held = layouts.flatMap(({ entries, passes }) => [...entries, ...passes]).map(tf.keep);

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [layout, lines] = transposed ? [layouts.at(1), columns] : [layouts.at(0), rows];
    const mostRuns = Math.max(lines, ...(layout?.passes.map(({ size }) => size - 1) ?? []));
    requireRoom(`A product of a ${name} with ${width} column(s)`, mostRuns * width);
    return untaped(() => {
      if (!layout) return tf.zeros([lines * width]);
      return layout.passes.reduce((terms, bounds, pass) => {
        const [shader, entries] = pass === 0 ? [FIRST_PASS, layout.entries] : [LATER_PASS, []];
        const inputs = [bounds, terms, ...entries];
        return renderer.vector((bounds.size - 1) * width, shader, inputs, { width });
      }, operand);
    });
  }

  return matrixOf(rows, columns, product, () => tf.dispose(held));
}

function upload(renderer: Renderer, { rows, rowPointers, columnIndices, values }: Csr): DeviceRows {
  const count = rowPointers[rows];
  const uploadIndices = (indices: Int32Array): tf.Tensor =>
    renderer.upload(new Float32Array(indices.map((index) => index + INDEX_BIAS).buffer));
  return {
    entries: [
      uploadIndices(columnIndices.subarray(0, count)),
      renderer.upload(values.subarray(0, count)),
    ],
    passes: runBounds(rowPointers).map(uploadIndices),
  };
}
