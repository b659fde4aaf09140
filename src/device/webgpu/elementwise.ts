import * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import { factorsOf } from '../combination.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { WORKGROUP_SIZE } from './shader.js';
import type { Location } from './slabs.js';
import { entriesOf, MAX_SLOTS, slotShaders, TILE } from './vector-slots.js';

/** Their table then takes 4 kB. */
const TERMS_PER_PASS = 255;
const WORDS_PER_TERM = 4;

/** Adds the terms from k on, for as long as they are in this slot. */
const addRun = (array: string, slot: number): string => `
  for (; k < given.count && given.terms[k].slot == ${slot}; k++) {
    let term = given.terms[k];
    sum += (${entriesOf(array, 'term.start + i')} * term.factors.x) * term.factors.y;
  }`;

const combineShader = slotShaders(
  {
    outputs: { result: 'f32' },
    given: `count: u32, isFirst: u32, @align(16) terms: array<Term, ${TERMS_PER_PASS}>`,
  },
  (arrays) => `
    struct Term { factors: vec2f, slot: u32, start: u32 }
    fn runInGroup(group: u32, local: u32) {
      let i = group * ${TILE} + local;
      var sum = vec4f();
      if (given.isFirst == 0) { sum = ${entriesOf('result', 'i')}; }
      for (var k = 0u; k < given.count;) { ${arrays.map(addRun).join('')} }
      let at = i + SPREAD;
      for (var j = 0; j < 4; j++) {
        if (at[j] < arrayLength(&result)) { result[at[j]] = sum[j]; }
      }
    }`,
);

/** One dispatch, unless the vectors are too long for the slabs: then each adds what it can bind. */
export function combine(gpu: Gpu, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  const vectors = terms.map(([, vector]) => vector);
  return untaped(() => {
    if (vectors[0].size === 0) return tf.zeros([0]);
    const result = gpu.allocate(vectors[0].size);
    const threads = Math.ceil(result.size / TILE) * WORKGROUP_SIZE;
    const locations = gpu.locate(vectors, MAX_SLOTS);
    for (let first = 0; first < terms.length; ) {
      const { buffers, count } = passFrom(locations, first);
      const given = new Uint32Array(WORDS_PER_TERM * (1 + TERMS_PER_PASS));
      const factors = new Float32Array(given.buffer);
      given.set([count, Number(first === 0)]);
      for (let k = 0; k < count; k++) {
        const { buffer, start } = locations[first + k];
        factors.set(factorsOf(terms[first + k][0]), WORDS_PER_TERM * (1 + k));
        given.set([buffers.indexOf(buffer), start], WORDS_PER_TERM * (1 + k) + 2);
      }
      const pipeline = gpu.pipelineFor(combineShader(buffers.length));
      gpu.dispatchOn(buffers, pipeline, threads, [result], given);
      first += count;
    }
    return result;
  });
}

/** How many terms from `first` on one dispatch can read, and from which buffers. */
function passFrom(
  locations: readonly Location[],
  first: number,
): { buffers: GPUBuffer[]; count: number } {
  const buffers = new Set<GPUBuffer>();
  let count = 0;
  for (const { buffer } of locations.slice(first, first + TERMS_PER_PASS)) {
    if (buffers.size === MAX_SLOTS && !buffers.has(buffer)) break;
    buffers.add(buffer);
    count++;
  }
  return { buffers: [...buffers], count };
}
