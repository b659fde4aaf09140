// How `combine` and `reduce` read their vectors: each from a start in one of a few bound buffers. All
// the slots are always bound, so each has one shader for any number of vectors.
import type { ShaderParts } from './shader.js';

/** With the result, the eight storage buffers that every device can bind. */
export const SLOTS = 7;

const names = Array.from({ length: SLOTS }, (_, slot) => `slot${slot}`);

export const SLOT_INPUTS: ShaderParts['inputs'] = Object.fromEntries(
  names.map((name) => [name, 'f32']),
);

export const ENTRY = `
  fn entry(slot: u32, i: u32) -> f32 {
    switch (slot) {
      ${names.map((name, slot) => `${slot > 0 ? `case ${slot}` : 'default'} { return ${name}[i]; }`).join('\n')}
    }
  }`;

export function inAllSlots(buffers: readonly GPUBuffer[]): GPUBuffer[] {
  return names.map((_, slot) => buffers[slot] ?? buffers[0]);
}
