// Scatter-add. WGSL has no atomic addition of floats, and its result would depend on the order of the
// threads. So the terms are visited twice: to find the largest for each entry, and to add them as
// 64-bit integers on the scale of that one. The sum is the same on every run, and is rounded once.
import { shader } from '../shader.js';
import { withFunctions } from './functions.js';

/** For each entry: the bits of its largest term, and the low and high words of its sum. */
export const WORDS_PER_ENTRY = 3;

/** The uniform struct of a shader that scatters. */
export const SCATTER_GIVEN = 'isAdding: u32, guardBits: u32';

/** The bits kept below the largest term's 24, such that this many terms stay under 2⁶². */
export function guardBitsFor(terms: number): number {
  return Math.min(31, 62 - 24 - Math.ceil(Math.log2(terms)));
}

const NEGATED = `
  fn negated(words: vec2u) -> vec2u { return vec2u(0 - words.x, ~words.y + u32(words.x == 0)); }`;

export const FIXED_POINT = `${NEGATED}
  // Beside an infinite term, the words only count those of each sign.
  fn fixedPoint(term: f32, largest: u32) -> vec2u {
    let isNegative = hasSignBit(term);
    if (largest >= 0x7f800000) { return vec2u(vec2(isNegative, !isNegative)) * u32(isInfinite(term)); }
    let bits = magnitudeBits(term);
    let mantissa = (bits & 0x7fffff) | select(0u, 0x800000, bits >= 0x800000);
    let shift = i32(given.guardBits + max(bits >> 23, 1)) - i32(max(largest >> 23, 1));
    let up = u32(max(shift, 0));
    let down = u32(clamp(-shift, 0, 31));
    let words = vec2u(((mantissa + ((1u << down) >> 1)) >> down) << up, (mantissa >> 1) >> (31 - up));
    return select(words, negated(words), isNegative);
  }`;

/** A statement that adds a term to the accumulators of `size` entries, if its place is among them. */
export function scatterStatement(sums: string, size: number, place: string, term: string): string {
  return `{
    let entry = bitcast<u32>(${place});
    let at = ${WORDS_PER_ENTRY} * entry;
    if ((entry < ${size}) & !isZero(${term})) {
      if (given.isAdding == 0) {
        atomicMax(&${sums}[at], magnitudeBits(${term}));
      } else {
        let words = fixedPoint(${term}, atomicLoad(&${sums}[at]));
        let low = atomicAdd(&${sums}[at + 1], words.x) + words.x;
        atomicAdd(&${sums}[at + 2], words.y + u32(low < words.x));
      }
    }
  }`;
}

export const ROUND_SUMS = shader({
  inputs: { sums: 'u32' },
  outputs: { result: 'f32' },
  given: 'guardBits: u32',
  code: withFunctions(`${NEGATED}
    fn run(entry: u32) {
      if (entry >= arrayLength(&result)) { return; }
      let at = ${WORDS_PER_ENTRY} * entry;
      let largest = sums[at];
      let words = vec2u(sums[at + 1], sums[at + 2]);
      if (largest >= 0x7f800000) {
        let infinite = select(infinity(), fromBits(0xff800000), words.x != 0);
        result[entry] = nanIf((largest > 0x7f800000) | all(words != vec2u(0)), infinite);
        return;
      }
      let isNegative = words.y >= 0x80000000;
      let size = vec2f(select(words, negated(words), isNegative));
      let power = i32(max(largest >> 23, 1)) - 150 - i32(given.guardBits);
      let sum = timesTwoToThe(size.y * ${2 ** 32}f + size.x, power);
      result[entry] = select(sum, -sum, isNegative);
    }`),
});
