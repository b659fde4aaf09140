// A product takes one dispatch, and a second if some row is too long for one workgroup.
import * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../contract.js';
import { transpose } from '../transpose.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { ENOUGH_THREADS, SUM_IN_LANES } from './lanes.js';
import { type ShaderParts, shader, WORKGROUP_SIZE } from './shader.js';
import { BINS, segmentLevels } from './sparse-layout.js';

/** A matrix on the device, with the passes that sum its rows. */
type DeviceRows = {
  readonly rows: number;
  /** The column indices and the values. */
  readonly entries: tf.Tensor[];
  /** `segments` are a level's starts, ends and places. */
  readonly levels: { segments: tf.Tensor[]; bins: Int32Array; partialSums: number }[];
};

const WORDS_PER_BIN = 4;

/** An item is one column of the product, for one segment of a bin. */
const SUM_SEGMENTS = `${SUM_IN_LANES}
  struct Bin { firstGroup: u32, groups: u32, firstSegment: u32, items: u32 }

  fn sumLane(bin: Bin, item: u32, lane: u32, lanes: u32) -> f32 {
    if (item >= bin.items) { return 0; }
    let segment = bin.firstSegment + item / given.width;
    return sumTerms(0, item % given.width, u32(starts[segment]) + lane, u32(ends[segment]), lanes);
  }

  fn store(bin: Bin, item: u32, sum: f32) {
    let place = places[bin.firstSegment + item / given.width];
    let k = item % given.width;
    if (place >= 0) {
      result[u32(place) * given.width + k] = sum;
    } else {
      partials[u32(~place) * given.width + k] = sum;
    }
  }

  fn runInGroup(group: u32, local: u32) {
    var b = ${BINS - 1}u;
    while (given.bins[b].firstGroup > group) { b--; }
    let bin = given.bins[b];
    let lanes = 1u << b;
    let lane = local % lanes;
    let slots = ${WORKGROUP_SIZE} / lanes;
    let item = (group - bin.firstGroup) * slots + local / lanes;
    // Where short segments are many, a thread takes several.
    if (lanes == 1) {
      for (var i = item; i < bin.items; i += bin.groups * slots) { store(bin, i, sumLane(bin, i, 0, 1)); }
      return;
    }
    let total = sumLanes(sumLane(bin, item, lane, lanes), local, lane, lanes, 1);
    if (item < bin.items && lane == 0) { store(bin, item, total); }
  }`;

function segmentShader(inputs: ShaderParts['inputs'], term: string): string {
  return shader({
    inputs: { starts: 'i32', ends: 'i32', places: 'i32', ...inputs },
    outputs: { result: 'f32', partials: 'f32' },
    given: `width: u32, @align(16) bins: array<Bin, ${BINS}>`,
    code: `fn termOf(i: u32, line: u32, k: u32) -> f32 { return ${term}; } ${SUM_SEGMENTS}`,
    sharesWork: true,
  });
}

const FIRST_PASS = segmentShader(
  { indices: 'i32', values: 'f32', operand: 'f32' },
  'values[i] * operand[u32(indices[i]) * given.width + k]',
);
const LATER_PASS = segmentShader({ terms: 'f32' }, 'terms[i * given.width + k]');

export function sparseMatrix(gpu: Gpu, csr: Csr): Matrix<tf.Tensor> {
  const [byRow, byColumn] = untaped(() => [upload(gpu, csr), upload(gpu, transpose(csr))]);
  const held = [byRow, byColumn]
    .flatMap(({ entries, levels }) => [...entries, ...levels.flatMap(({ segments }) => segments)])
    .map(tf.keep);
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
    entries: [gpu.upload(csr.columnIndices), gpu.upload(csr.values)],
    levels: segmentLevels(csr.rowPointers).map(({ starts, ends, places, bins, partialSums }) => ({
      segments: [starts, ends, places].map((array) => gpu.upload(array)),
      bins,
      partialSums,
    })),
  };
}

function product(gpu: Gpu, matrix: DeviceRows, operand: tf.Tensor, width: number): tf.Tensor {
  if (operand.size === 0) return tf.zeros([matrix.rows * width]);
  const result = gpu.allocate(matrix.rows, width);
  let source = FIRST_PASS;
  let inputs = [...matrix.entries, operand];
  for (const { segments, bins, partialSums } of matrix.levels) {
    // The last pass has no partial sums, but must bind something.
    const partials = gpu.allocate(Math.max(partialSums, 1), width);
    const given = new Uint32Array(WORDS_PER_BIN * (1 + BINS));
    given[0] = width;
    let groups = 0;
    for (let bin = 0; bin < BINS; bin++) {
      const items = (bins[bin + 1] - bins[bin]) * width;
      const threads = bin === 0 ? Math.min(items, ENOUGH_THREADS) : items * 2 ** bin;
      const own = Math.ceil(threads / WORKGROUP_SIZE);
      given.set([groups, own, bins[bin], items], WORDS_PER_BIN * (1 + bin));
      groups += own;
    }
    gpu.run(source, groups * WORKGROUP_SIZE, [...segments, ...inputs, result, partials], given);
    [source, inputs] = [LATER_PASS, [partials]];
  }
  return result;
}
