// Sums over any number of vectors, of any lengths, in one dispatch. The host adds up what the
// workgroups leave, which costs less than another dispatch would.
import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { BLOCK, KIND_CODES, SUMS_PER_PASS, sumsShader } from './reduce-shaders.js';
import { WORKGROUP_SIZE } from './shader.js';
import type { Location } from './slabs.js';
import { MAX_SLOTS } from './vector-slots.js';

/** One sum, whose workgroups leave their results from `first` on. */
interface Job {
  readonly kind: number;
  readonly operands: readonly Location[];
  readonly length: number;
  readonly first: number;
  readonly workgroups: number;
}

/** The sums of one dispatch. */
interface Pass {
  readonly buffers: GPUBuffer[];
  readonly jobs: Job[];
}

const WORDS_PER_JOB = 4;
/** Workgroups enough to keep a GPU's memory busy. Their results take 4 kB to read. */
const WORKGROUPS = 512;
/** Rather than give a workgroup more blocks than this, there are more workgroups. */
const MAX_BLOCKS = 16;

export function reduce(gpu: Gpu, sums: readonly Sum<tf.Tensor>[]): Reading {
  const totals = new Float64Array(sums.length);
  const nonEmpty = [...sums.entries()].filter(([, { a }]) => a.size > 0);
  if (nonEmpty.length === 0) return finishedReading(totals);
  const terms = sums.reduce((count, { a }) => count + a.size, 0);
  // Each sum may end in a workgroup that is not full.
  const blocks = Math.ceil(terms / BLOCK / Math.max(1, WORKGROUPS - nonEmpty.length));
  const span = BLOCK * Math.min(blocks, MAX_BLOCKS);
  /** The sum to which each workgroup's result belongs. */
  const places: number[] = [];

  const partials = untaped(() => {
    const vectors = nonEmpty.flatMap(([, sum]) => [sum.a, sum.kind === 'total' ? sum.a : sum.b]);
    const locations = gpu.locate(vectors, MAX_SLOTS);
    const jobs = nonEmpty.map(([place, { kind, a }], at): Job => {
      const [first, workgroups] = [places.length, Math.ceil(a.size / span)];
      for (let group = 0; group < workgroups; group++) places.push(place);
      const operands = locations.slice(2 * at, 2 * at + 2);
      return { kind: KIND_CODES[kind], operands, length: a.size, first, workgroups };
    });
    const results = gpu.allocate(places.length, 2);
    for (const pass of passesOf(jobs)) dispatch(gpu, pass, span, results);
    return results;
  });
  return tensorReading(partials, (data) => {
    for (const [at, place] of places.entries())
      totals[place] += data[2 * at] * 2 ** data[2 * at + 1];
    return totals;
  });
}

function dispatch(gpu: Gpu, { buffers, jobs }: Pass, span: number, results: tf.Tensor): void {
  const firsts = WORDS_PER_JOB * (1 + SUMS_PER_PASS);
  const given = new Uint32Array(firsts + SUMS_PER_PASS);
  given.set([jobs.length, span]);
  for (const [at, { kind, operands, length, first }] of jobs.entries()) {
    const [a, b] = operands;
    const code = kind | (buffers.indexOf(a.buffer) << 8) | (buffers.indexOf(b.buffer) << 16);
    given.set([code, length, a.start, b.start], WORDS_PER_JOB * (1 + at));
    given[firsts + at] = first;
  }
  const threads = jobs.length * Math.max(...jobs.map((job) => job.workgroups)) * WORKGROUP_SIZE;
  gpu.dispatchOn(buffers, gpu.pipelineFor(sumsShader(buffers.length)), threads, [results], given);
}

/** Puts each sum in the pass that lacks the fewest of its buffers. */
function passesOf(jobs: readonly Job[]): Pass[] {
  const passes: Pass[] = [];
  for (const job of jobs) {
    const needed = [...new Set(job.operands.map(({ buffer }) => buffer))];
    const missingFrom = ({ buffers }: Pass): GPUBuffer[] =>
      needed.filter((buffer) => !buffers.includes(buffer));
    const hasRoom = (pass: Pass): boolean =>
      pass.jobs.length < SUMS_PER_PASS &&
      pass.buffers.length + missingFrom(pass).length <= MAX_SLOTS;
    const [pass = { buffers: [], jobs: [] }] = passes
      .filter(hasRoom)
      .sort((a, b) => missingFrom(a).length - missingFrom(b).length);
    if (pass.jobs.length === 0) passes.push(pass);
    pass.buffers.push(...missingFrom(pass));
    pass.jobs.push(job);
  }
  return passes;
}
