// A sum of a matrix product is shared by some threads of one workgroup, its lanes.
import { WORKGROUP_SIZE } from './shader.js';

/** A thread adds its terms in blocks of this many, which keeps every running sum short. */
export const BLOCK = 32;
/** About this many keep a GPU busy. */
export const ENOUGH_THREADS = 2 ** 16;

/** Needs `fn termOf(i: u32, line: u32, k: u32) -> f32`, the ith term of a result's entry [line, k]. */
export const SUM_IN_LANES = `
  var<workgroup> laneSums: array<f32, ${WORKGROUP_SIZE}>;

  fn sumTerms(line: u32, k: u32, first: u32, end: u32, step: u32) -> f32 {
    var total = 0.0;
    for (var i = first; i < end;) {
      var block = 0.0;
      for (let stop = min(end, i + ${BLOCK} * step); i < stop; i += step) { block += termOf(i, line, k); }
      total += block;
    }
    return total;
  }

  // Every thread calls it. The first lane gets the total of its lanes, which are 'step' threads apart.
  fn sumLanes(own: f32, local: u32, lane: u32, lanes: u32, step: u32) -> f32 {
    if (lanes == 1) { return own; }
    laneSums[local] = own;
    workgroupBarrier();
    var total = 0.0;
    for (var i = 0u; lane == 0 && i < lanes;) {
      var block = 0.0;
      for (let stop = min(lanes, i + 8); i < stop; i++) { block += laneSums[local + i * step]; }
      total += block;
    }
    return total;
  }`;

/** The least power of two that is as many as wanted, up to a whole workgroup. */
export function lanesFor(wanted: number): number {
  return wanted <= 1 ? 1 : Math.min(WORKGROUP_SIZE, 1 << (32 - Math.clz32(Math.ceil(wanted) - 1)));
}
