// A sum is a tree. In each pass a thread adds FAN_IN terms, and a workgroup its threads' sums. That is
// written as (mantissa, exponent), so that no product or sum leaves the range. A pass costs two roundings.
import { numberedVectors, type ShaderParts, shader, WORKGROUP_SIZE } from './shader.js';

/** At most 64, or the whole part of an `Accumulator` could pass 2²⁴ and be rounded. */
const FAN_IN = 64;
export const TERMS_PER_WORKGROUP = FAN_IN * WORKGROUP_SIZE;
/** Their table then takes 4 kB. */
export const SUMS_PER_PASS = 255;
export const KIND_CODES = { total: 0, dot: 1, 'absolute-dot': 2 };

const WIDE_ARITHMETIC = `
  const EXPONENT_OF_ZERO = -1000;
  const HEADROOM = 15;

  struct Wide { mantissa: f32, exponent: i32 }

  fn exponentBits(x: f32) -> i32 { return (bitcast<i32>(x) >> 23) & 255; }

  fn widen(x: f32) -> Wide {
    let bits = exponentBits(x);
    if (bits == 0) { return Wide(0, EXPONENT_OF_ZERO); }
    let mantissa = bitcast<f32>((bitcast<u32>(x) & 0x807fffff) | 0x3f800000);
    return Wide(select(mantissa, x, bits == 255), bits - 127);
  }

  fn twoToThe(power: i32) -> f32 { return bitcast<f32>(max(power + 127, 0) << 23); }

  // Terms are scaled so that the largest so far is near 2^HEADROOM. Their whole parts then add up
  // exactly. Kahan's summation would not do: shader compilers may simplify it away.
  struct Accumulator { whole: f32, fraction: f32, exponent: i32, nonFinite: f32 }
  const EMPTY = Accumulator(0, 0, EXPONENT_OF_ZERO, 0);
  var<private> sum = EMPTY;

  fn accumulate(term: Wide) {
    if (exponentBits(term.mantissa) == 255) {
      sum.nonFinite += term.mantissa;
      return;
    }
    let exponent = max(sum.exponent, term.exponent - HEADROOM);
    let shrink = twoToThe(sum.exponent - exponent);
    let both = vec2f(sum.whole * shrink, term.mantissa * twoToThe(term.exponent - exponent));
    let wholes = trunc(both);
    let fractions = both - wholes;
    sum.whole = wholes.x + wholes.y;
    sum.fraction = sum.fraction * shrink + (fractions.x + fractions.y);
    sum.exponent = exponent;
  }

  fn accumulated() -> vec2f {
    if (exponentBits(sum.nonFinite) == 255) { return vec2f(sum.nonFinite, 0); }
    return vec2f(sum.whole + sum.fraction, f32(sum.exponent));
  }`;

/** The terms of a `Job` are named by `source`, and its partial sums are written from `first`. */
const PASS_GIVEN = `count: u32, @align(16) jobs: array<Job, ${SUMS_PER_PASS}>`;

const PASS = `
  struct Job { kind: u32, source: u32, length: u32, first: u32 }
  var<workgroup> threadSums: array<vec2f, ${WORKGROUP_SIZE}>;

  fn widenPartial(partial: vec2f) -> Wide {
    let term = widen(partial.x);
    return Wide(term.mantissa, term.exponent + i32(partial.y));
  }

  fn runInGroup(group: u32, local: u32) {
    // Neighbouring workgroups take one stretch of different sums, to share vectors in the cache.
    let job = given.jobs[group % given.count];
    let stretch = group / given.count;
    let start = stretch * ${TERMS_PER_WORKGROUP};
    if (start >= job.length) { return; }
    let end = min(job.length, start + ${TERMS_PER_WORKGROUP});
    for (var i = start + local; i < end; i += ${WORKGROUP_SIZE}) { accumulate(termOf(job, i)); }
    threadSums[local] = accumulated();
    workgroupBarrier();
    if (local > 0) { return; }
    for (var i = 1u; i < min(end - start, ${WORKGROUP_SIZE}); i++) {
      accumulate(widenPartial(threadSums[i]));
    }
    results[job.first + stretch] = accumulated();
  }`;

const PRODUCT_TERM = `
  fn termOf(job: Job, i: u32) -> Wide {
    let a = widen(entry(job.source & 255, i));
    if (job.kind == ${KIND_CODES.total}) { return a; }
    let b = widen(entry(job.source >> 8, i));
    let product = a.mantissa * b.mantissa;
    return Wide(select(abs(product), product, job.kind == ${KIND_CODES.dot}), a.exponent + b.exponent);
  }`;

function passShader(inputs: ShaderParts['inputs'], termOf: string): string {
  const code = WIDE_ARITHMETIC + termOf + PASS;
  return shader({ inputs, outputs: { results: 'vec2f' }, given: PASS_GIVEN, code, sharesWork: true });
}

const firstPasses: string[] = [];

/** Reads `count` vectors. A job's source holds the slots of its two, a byte each. */
export function firstPass(count: number): string {
  if (firstPasses[count]) return firstPasses[count];
  const inputs = numberedVectors(count);
  const branches = Object.keys(inputs).map(
    (vector, slot) => `if (slot == ${slot}) { return ${vector}[i]; }`,
  );
  const entry = ['fn entry(slot: u32, i: u32) -> f32 {', ...branches, 'return 0; }'].join('\n');
  firstPasses[count] = passShader(inputs, entry + PRODUCT_TERM);
  return firstPasses[count];
}

/** A job's source is the place of its first partial sum. */
export const LATER_PASS = passShader(
  { partials: 'vec2f' },
  'fn termOf(job: Job, i: u32) -> Wide { return widenPartial(partials[job.source + i]); }',
);
