// Any number of sums, of any lengths, in one dispatch for as many vectors as a shader can bind. The
// host adds up what the workgroups leave, which costs less than another dispatch would.
import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { BLOCK, KIND_CODES, SUMS_PER_PASS, sumsShader } from './reduce-shaders.js';
import { WORKGROUP_SIZE } from './shader.js';

/** One sum, with its place among the caller's. */
interface Job {
  readonly kind: number;
  readonly slots: number;
  readonly length: number;
  readonly place: number;
}

/** Sums over few enough vectors for one shader to bind. */
interface Group {
  readonly vectors: tf.Tensor[];
  readonly jobs: Job[];
}

const WORDS_PER_JOB = 4;
/** Workgroups enough to keep a GPU's memory busy. Their results take 4 kB to read. */
const WORKGROUPS = 512;
/** Rather than give a workgroup more blocks than this, there are more workgroups. */
const MAX_BLOCKS = 16;

export function reduce(gpu: Gpu, sums: readonly Sum<tf.Tensor>[]): Reading {
  const totals = new Float64Array(sums.length);
  const groups = groupSums(sums, gpu.maxInputs);
  if (groups.length === 0) return finishedReading(totals);
  const all = groups.flatMap(({ jobs }) => jobs);
  const terms = all.reduce((sum, { length }) => sum + length, 0);
  // Each sum may end in a workgroup that is not full.
  const blocks = Math.ceil(terms / BLOCK / Math.max(1, WORKGROUPS - all.length));
  const span = BLOCK * Math.min(blocks, MAX_BLOCKS);
  const workgroupsOf = ({ length }: Job): number => Math.ceil(length / span);
  const places = all.flatMap((job) => new Array<number>(workgroupsOf(job)).fill(job.place));

  const partials = untaped(() => {
    const results = gpu.allocate(places.length, 2);
    let first = 0;
    for (const { vectors, jobs } of groups) {
      const given = new Uint32Array(WORDS_PER_JOB * (1 + SUMS_PER_PASS));
      given.set([jobs.length, span]);
      for (const [at, job] of jobs.entries()) {
        given.set([job.kind, job.slots, job.length, first], WORDS_PER_JOB * (1 + at));
        first += workgroupsOf(job);
      }
      const threads = jobs.length * Math.max(...jobs.map(workgroupsOf)) * WORKGROUP_SIZE;
      gpu.run(sumsShader(vectors.length), threads, [...vectors, results], given);
    }
    return results;
  });
  return tensorReading(partials, (data) => {
    for (const [at, place] of places.entries())
      totals[place] += data[2 * at] * 2 ** data[2 * at + 1];
    return totals;
  });
}

/** Puts each sum in the group that lacks the fewest of its vectors. Empty sums are left out. */
function groupSums(sums: readonly Sum<tf.Tensor>[], maxVectors: number): Group[] {
  const groups: Group[] = [];
  for (const [place, sum] of sums.entries()) {
    if (sum.a.size === 0) continue;
    const operands = [sum.a, sum.kind === 'total' ? sum.a : sum.b];
    const missingFrom = ({ vectors }: Group): tf.Tensor[] =>
      [...new Set(operands)].filter((operand) => !vectors.includes(operand));
    const hasRoom = (group: Group): boolean =>
      group.jobs.length < SUMS_PER_PASS &&
      group.vectors.length + missingFrom(group).length <= maxVectors;
    const [group = { vectors: [], jobs: [] }] = groups
      .filter(hasRoom)
      .sort((a, b) => missingFrom(a).length - missingFrom(b).length);
    if (group.jobs.length === 0) groups.push(group);
    group.vectors.push(...missingFrom(group));
    const [a, b] = operands.map((operand) => group.vectors.indexOf(operand));
    group.jobs.push({ kind: KIND_CODES[sum.kind], slots: a | (b << 8), length: sum.a.size, place });
  }
  return groups;
}
