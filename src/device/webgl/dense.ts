import * as tf from '@tensorflow/tfjs';
import { type Matrix, matrixOf } from '../contract.js';
import { untaped } from '../untaped.js';
import type { Renderer } from './renderer.js';
import { maxTextureSide, requireRoom } from './requirements.js';
import { vectorShader } from './shader.js';

/** The most terms added one after another, which bounds the rounding. */
const RUN = 32;
/** Enough texels to occupy a GPU. Beyond this, each takes more terms instead. */
const BUSY_TEXELS = 2 ** 18;

/** Gives [parts, outputs]: each part is the sum over `span` steps of the inner dimension. */
const PARTIAL_PRODUCTS = vectorShader(
  ['matrix', 'operand'],
  `uniform int outputs, width, inner, span, lineStride, innerStride;
  float entry(int index) {
    int part = index / outputs;
    int line = (index - part * outputs) / width;
    int column = index - part * outputs - line * width;
    int end = min(inner, (part + 1) * span);
    float total = 0.0;
    for (int start = part * span; start < end; start += ${RUN}) {
      float sum = 0.0;
      for (int j = start; j < min(end, start + ${RUN}); j++) {
        sum += matrix(line * lineStride + j * innerStride) * operand(j * width + column);
      }
      total += sum;
    }
    return total;
  }`,
);

const ADD_PARTS = vectorShader(
  ['partials'],
  `uniform int size, stride;
  float entry(int index) {
    float sum = 0.0;
    for (int at = index; at < size; at += stride) sum += partials(at);
    return sum;
  }`,
);

export function denseMatrix(
  renderer: Renderer,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  const name = `${rows} × ${columns} matrix`;
  requireRoom(`A ${name}`, entries.size);
  // Packed entries are unpacked once, into a copy, and not for every product.
  const matrix = entries.size === 0 ? entries : untaped(() => renderer.input(entries).tensor);
  const copies = matrix === entries ? [] : [tf.keep(matrix)];

  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [lines, inner] = transposed ? [columns, rows] : [rows, columns];
    const [lineStride, innerStride] = transposed ? [1, columns] : [columns, 1];
    const outputs = lines * width;
    requireRoom(`A product of a ${name} with ${width} column(s)`, outputs);
    return untaped(() => {
      if (outputs === 0 || inner === 0) return tf.zeros([outputs]);
      const span = spanFor(outputs, inner);
      const uniforms = { outputs, width, inner, span, lineStride, innerStride };
      let parts = Math.ceil(inner / span);
      let sums = renderer.vector(parts * outputs, PARTIAL_PRODUCTS, [matrix, operand], uniforms);
      while (parts > 1) {
        parts = Math.ceil(parts / RUN);
        const stride = parts * outputs;
        sums = renderer.vector(stride, ADD_PARTS, [sums], { size: sums.size, stride });
      }
      return sums;
    });
  }

  return matrixOf(rows, columns, product, () => tf.dispose(copies));
}

/** The terms for one texel: few, unless the GPU is busy anyway or the parts would not fit. */
function spanFor(outputs: number, inner: number): number {
  const runs = Math.min(RUN, Math.ceil((outputs * inner) / (RUN * BUSY_TEXELS)));
  const mostParts = Math.floor(maxTextureSide() ** 2 / outputs);
  return Math.max(runs * RUN, Math.ceil(inner / mostParts));
}
