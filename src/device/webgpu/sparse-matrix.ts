import * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../contract.js';
import { transpose } from '../transpose.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { type ShaderParts, shader } from './shader.js';
import { segmentLevels } from './sparse-layout.js';

/** A matrix on the device, with the passes that sum its rows. */
type DeviceRows = {
  readonly rows: number;
  readonly indices: tf.Tensor;
  readonly values: tf.Tensor;
  readonly levels: { readonly segments: tf.Tensor; readonly partialSums: number }[];
};

const SUM_SEGMENT = `
  fn run(thread: u32) {
    let segment = thread / given.width;
    let k = thread % given.width;
    if (segment + 1 >= arrayLength(&segments)) { return; }
    let end = u32(segments[segment + 1].x);
    var sum = 0.0;
    for (var i = u32(segments[segment].x); i < end; i++) { sum += termOf(i, k); }
    let place = segments[segment].y;
    if (place >= 0) {
      result[u32(place) * given.width + k] = sum;
    } else {
      partials[u32(~place) * given.width + k] = sum;
    }
  }`;

function segmentShader(inputs: ShaderParts['inputs'], term: string): string {
  return shader({
    inputs: { segments: 'vec2i', ...inputs },
    outputs: { result: 'f32', partials: 'f32' },
    given: 'width: u32',
    code: `fn termOf(i: u32, k: u32) -> f32 { return ${term}; } ${SUM_SEGMENT}`,
  });
}

const FIRST_PASS = segmentShader(
  { indices: 'i32', values: 'f32', operand: 'f32' },
  'values[i] * operand[u32(indices[i]) * given.width + k]',
);
const LATER_PASS = segmentShader({ terms: 'f32' }, 'terms[i * given.width + k]');

export function sparseMatrix(gpu: Gpu, csr: Csr): Matrix<tf.Tensor> {
  const held = untaped(() => [upload(gpu, csr), upload(gpu, transpose(csr))]);
  for (const { indices, values, levels } of held) {
    for (const tensor of [indices, values, ...levels.map(({ segments }) => segments)]) {
      tf.keep(tensor);
    }
  }
  const [byRow, byColumn] = held;
  return {
    rows: csr.rows,
    columns: csr.columns,
    multiply: (w, width) => untaped(() => product(gpu, byRow, w, width)),
    multiplyTransposed: (r, width) => untaped(() => product(gpu, byColumn, r, width)),
    dispose: () => tf.dispose(held),
  };
}

function upload(gpu: Gpu, csr: Csr): DeviceRows {
  return {
    rows: csr.rows,
    indices: gpu.upload(csr.columnIndices),
    values: gpu.upload(csr.values),
    levels: segmentLevels(csr.rowPointers).map(({ segments, partialSums }) => ({
      segments: gpu.upload(segments),
      partialSums,
    })),
  };
}

function product(gpu: Gpu, matrix: DeviceRows, operand: tf.Tensor, width: number): tf.Tensor {
  if (operand.size === 0) return tf.zeros([matrix.rows * width]);
  const result = gpu.allocate(matrix.rows, width);
  let source = FIRST_PASS;
  let inputs = [matrix.indices, matrix.values, operand];
  for (const { segments, partialSums } of matrix.levels) {
    // The last pass has no partial sums, but must bind something.
    const partials = gpu.allocate(Math.max(partialSums, 1), width);
    const threads = (segments.size / 2 - 1) * width;
    gpu.run(source, threads, [segments, ...inputs, result, partials], Uint32Array.of(width));
    [source, inputs] = [LATER_PASS, [partials]];
  }
  return result;
}
