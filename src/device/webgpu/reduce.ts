import * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { FAN_IN, firstPass, KIND_CODES, LATER_PASS, SUMS_PER_PASS } from './reduce-shaders.js';
import { WORKGROUP_SIZE } from './shader.js';

/** Sums of one length, over few enough vectors for one shader to bind. */
interface Group {
  readonly vectors: tf.Tensor[];
  /** Each with its place among the caller's sums. */
  readonly members: { readonly sum: Sum<tf.Tensor>; readonly place: number }[];
}

export function reduce(gpu: Gpu, sums: readonly Sum<tf.Tensor>[]): Reading {
  const totals = new Float64Array(sums.length);
  const groups = groupSums(sums, gpu.maxInputs);
  if (groups.length === 0) return finishedReading(totals);
  const places = groups.flatMap(({ members }) => members.map(({ place }) => place));
  const packed = untaped(() => {
    const results = gpu.allocate(places.length, 2);
    let offset = 0;
    for (const group of groups) {
      tf.tidy(() => reduceGroup(gpu, group, results, offset));
      offset += group.members.length;
    }
    return results;
  });
  return tensorReading(packed, (data) => {
    for (const [at, place] of places.entries())
      totals[place] = data[2 * at] * 2 ** data[2 * at + 1];
    return totals;
  });
}

function operandsOf(sum: Sum<tf.Tensor>): [tf.Tensor, tf.Tensor] {
  return [sum.a, sum.kind === 'total' ? sum.a : sum.b];
}

/** Puts each sum in the first group with room for it. Empty sums are left out. */
function groupSums(sums: readonly Sum<tf.Tensor>[], maxVectors: number): Group[] {
  const groups: Group[] = [];
  for (const [place, sum] of sums.entries()) {
    if (sum.a.size === 0) continue;
    const operands = [...new Set(operandsOf(sum))];
    const missingFrom = ({ vectors }: Group): tf.Tensor[] =>
      operands.filter((operand) => !vectors.includes(operand));
    const hasRoom = (group: Group): boolean =>
      group.vectors[0].size === sum.a.size &&
      group.members.length < SUMS_PER_PASS &&
      group.vectors.length + missingFrom(group).length <= maxVectors;
    const group = groups.find(hasRoom) ?? { vectors: [], members: [] };
    if (group.members.length === 0) groups.push(group);
    group.vectors.push(...missingFrom(group));
    group.members.push({ sum, place });
  }
  return groups;
}

function reduceGroup(gpu: Gpu, group: Group, results: tf.Tensor, offset: number): void {
  const { vectors, members } = group;
  const count = members.length;

  function pass(source: string, inputs: tf.Tensor[], length: number, sums: number[]): void {
    const lanes = Math.ceil(length / FAN_IN);
    const isLast = lanes === 1;
    const output = isLast ? results : gpu.allocate(count, lanes, 2);
    const threads = count * Math.ceil(lanes / WORKGROUP_SIZE) * WORKGROUP_SIZE;
    const given = Uint32Array.of(count, length, lanes, isLast ? offset : 0, ...sums);
    gpu.run(source, threads, [...inputs, output], given);
    if (!isLast) pass(LATER_PASS, [output], lanes, []);
  }

  const table: number[] = new Array(4 * SUMS_PER_PASS).fill(0);
  for (const [which, { sum }] of members.entries()) {
    const slots = operandsOf(sum).map((operand) => vectors.indexOf(operand));
    table.splice(4 * which, 3, KIND_CODES[sum.kind], ...slots);
  }
  pass(firstPass(vectors.length), vectors, vectors[0].size, table);
}
