// A thread adds its terms in blocks, and a workgroup its threads' sums. Each level costs one rounding.
// A sum is held as (mantissa, exponent), so that no product or sum leaves the range.
import { WORKGROUP_SIZE } from './shader.js';
import { entriesOf, slotShaders, TILE } from './vector-slots.js';

/** At most 64, or the whole part of an `Accumulator` could pass 2²⁴ and be rounded. */
const FAN_IN = 64;
/** A workgroup takes up to FAN_IN blocks of this many terms. */
export const BLOCK = FAN_IN * WORKGROUP_SIZE;
/** Their table then takes 4 kB. */
export const SUMS_PER_PASS = 200;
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

  fn plus(sum: Accumulator, term: Wide) -> Accumulator {
    if (exponentBits(term.mantissa) == 255) {
      return Accumulator(0, 0, sum.exponent, sum.nonFinite + term.mantissa);
    }
    let exponent = max(sum.exponent, term.exponent - HEADROOM);
    let shrink = twoToThe(sum.exponent - exponent);
    let both = vec2f(sum.whole * shrink, term.mantissa * twoToThe(term.exponent - exponent));
    let wholes = trunc(both);
    let fractions = both - wholes;
    let fraction = sum.fraction * shrink + (fractions.x + fractions.y);
    return Accumulator(wholes.x + wholes.y, fraction, exponent, sum.nonFinite);
  }

  fn rounded(sum: Accumulator) -> vec2f {
    if (exponentBits(sum.nonFinite) == 255) { return vec2f(sum.nonFinite, 0); }
    return vec2f(sum.whole + sum.fraction, f32(sum.exponent));
  }`;

/**
 * A job is one sum. `code` holds its kind and the slots of its two vectors, a byte each. Its results
 * go from its entry of `firsts` on.
 */
const GIVEN = `count: u32, span: u32, @align(16) jobs: array<Job, ${SUMS_PER_PASS}>,
  firsts: array<vec4u, ${SUMS_PER_PASS / 4}>`;

const PASS = `
  struct Job { code: u32, length: u32, startOfA: u32, startOfB: u32 }
  var<workgroup> threadSums: array<vec2f, ${WORKGROUP_SIZE}>;

  fn termOf(kind: u32, x: f32, y: f32) -> Wide {
    let a = widen(x);
    if (kind == ${KIND_CODES.total}) { return a; }
    let b = widen(y);
    let product = a.mantissa * b.mantissa;
    return Wide(select(abs(product), product, kind == ${KIND_CODES.dot}), a.exponent + b.exponent);
  }

  fn widenPartial(partial: vec2f) -> Wide {
    let term = widen(partial.x);
    return Wide(term.mantissa, term.exponent + i32(partial.y));
  }

  fn runInGroup(group: u32, local: u32) {
    // Neighbouring workgroups take one stretch of different sums, to share vectors in the cache.
    let at = group % given.count;
    let job = given.jobs[at];
    let stretch = group / given.count;
    let start = stretch * given.span;
    if (start >= job.length) { return; }
    let end = min(job.length, start + given.span);
    var total = EMPTY;
    for (var i = start + local; i < end;) {
      var block = EMPTY;
      for (let stop = min(end, i + ${BLOCK}); i < stop; i += ${TILE}) {
        let exists = i + SPREAD < vec4u(stop);
        let x = select(vec4f(), entries((job.code >> 8) & 255, job.startOfA + i), exists);
        let y = select(vec4f(), entries(job.code >> 16, job.startOfB + i), exists);
        for (var j = 0; j < 4; j++) { block = plus(block, termOf(job.code & 255, x[j], y[j])); }
      }
      total = plus(total, widenPartial(rounded(block)));
    }
    threadSums[local] = rounded(total);
    workgroupBarrier();
    if (local > 0) { return; }
    total = EMPTY;
    for (var i = 0u; i < min(end - start, ${WORKGROUP_SIZE}); i++) {
      total = plus(total, widenPartial(threadSums[i]));
    }
    results[given.firsts[at / 4][at % 4] + stretch] = rounded(total);
  }`;

/** For sums over vectors in some number of buffers. */
export const sumsShader = slotShaders({ outputs: { results: 'vec2f' }, given: GIVEN }, (arrays) => {
  const cases = arrays.map((array, slot) => `case ${slot} { return ${entriesOf(array, 'i')}; }`);
  const entries = `fn entries(slot: u32, i: u32) -> vec4f {
    switch (slot) { ${cases.join('\n')} default { return vec4f(); } }
  }`;
  return entries + WIDE_ARITHMETIC + PASS;
});
