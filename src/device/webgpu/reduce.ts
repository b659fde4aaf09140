// Any number of sums, of any lengths: one dispatch for as many vectors as a shader can bind, and one
// that finishes them all.
import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { firstPass, KIND_CODES, LATER_PASS, SUMS_PER_PASS, TERMS_PER_WORKGROUP } from './reduce-shaders.js';
import { WORKGROUP_SIZE } from './shader.js';

/** One sum in one pass, as the shader's struct of this name. */
interface Job {
  readonly kind: number;
  readonly source: number;
  readonly length: number;
}

interface Dispatch {
  readonly source: string;
  readonly inputs: readonly tf.Tensor[];
  readonly jobs: readonly Job[];
}

/** Sums over few enough vectors for one shader to bind. */
interface Group {
  readonly vectors: tf.Tensor[];
  /** Each with its place among the caller's sums. */
  readonly jobs: (Job & { readonly place: number })[];
}

const WORDS_PER_JOB = 4;

export function reduce(gpu: Gpu, sums: readonly Sum<tf.Tensor>[]): Reading {
  const totals = new Float64Array(sums.length);
  const groups = groupSums(sums, gpu.maxInputs);
  if (groups.length === 0) return finishedReading(totals);
  const places = groups.flatMap(({ jobs }) => jobs.map(({ place }) => place));
  const dispatches = groups.map(({ vectors, jobs }) => {
    return { source: firstPass(vectors.length), inputs: vectors, jobs };
  });
  return tensorReading(
    untaped(() => runPasses(gpu, dispatches)),
    (data) => {
      for (const [at, place] of places.entries())
        totals[place] = data[2 * at] * 2 ** data[2 * at + 1];
      return totals;
    },
  );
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
    group.jobs.push({ kind: KIND_CODES[sum.kind], source: a | (b << 8), length: sum.a.size, place });
  }
  return groups;
}

const workgroupsOf = ({ length }: Job): number => Math.ceil(length / TERMS_PER_WORKGROUP);

/** Runs a pass, and those that its partial sums need. Gives a mantissa and exponent for each job. */
function runPasses(gpu: Gpu, dispatches: readonly Dispatch[]): tf.Tensor {
  const count = dispatches.flatMap(({ jobs }) => jobs).reduce((sum, job) => sum + workgroupsOf(job), 0);
  const partials = gpu.allocate(count, 2);
  const next: Job[] = [];
  let first = 0;
  for (const { source, inputs, jobs } of dispatches) {
    const given = new Uint32Array(WORDS_PER_JOB * (1 + SUMS_PER_PASS));
    given[0] = jobs.length;
    for (const [at, job] of jobs.entries()) {
      given.set([job.kind, job.source, job.length, first], WORDS_PER_JOB * (1 + at));
      next.push({ kind: KIND_CODES.total, source: first, length: workgroupsOf(job) });
      first += workgroupsOf(job);
    }
    const workgroups = jobs.length * Math.max(...jobs.map(workgroupsOf));
    gpu.run(source, workgroups * WORKGROUP_SIZE, [...inputs, partials], given);
  }
  if (count === next.length) return partials;
  const later: Dispatch[] = [];
  while (next.length > 0)
    later.push({ source: LATER_PASS, inputs: [partials], jobs: next.splice(0, SUMS_PER_PASS) });
  return runPasses(gpu, later);
}
