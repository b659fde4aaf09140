// A sum is a tree. In each pass a thread, or lane, adds FAN_IN terms and writes one partial sum as
// (mantissa, exponent), so that no product or sum leaves the range. A pass costs one rounding.
import { numberedVectors, shader, WORKGROUP_SIZE } from './shader.js';

/** At most 64, or the whole part of an `Accumulator` could pass 2²⁴ and be rounded. */
export const FAN_IN = 64;
/** With this many sums a pass, the partial sums take as much room as one of the vectors. */
export const SUMS_PER_PASS = FAN_IN / 2;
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
  var<private> sum = Accumulator(0, 0, EXPONENT_OF_ZERO, 0);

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

const PASS_GIVEN = 'count: u32, length: u32, lanes: u32, offset: u32';

const PASS = `
  fn run(thread: u32) {
    // Neighbouring workgroups take one stretch of different sums, to share vectors in the cache.
    let group = thread / ${WORKGROUP_SIZE};
    let which = group % given.count;
    let firstLane = group / given.count * ${WORKGROUP_SIZE};
    let lane = firstLane + thread % ${WORKGROUP_SIZE};
    if (lane >= given.lanes) { return; }
    let stride = min(${WORKGROUP_SIZE}, given.lanes - firstLane);
    let end = min(given.length, (firstLane + stride) * ${FAN_IN});
    for (var i = firstLane * ${FAN_IN} + lane - firstLane; i < end; i += stride) {
      accumulate(termOf(which, i));
    }
    results[given.offset + which * given.lanes + lane] = accumulated();
  }`;

const PRODUCT_TERM = `
  fn termOf(which: u32, i: u32) -> Wide {
    let kind = given.sums[which].x;
    let a = widen(entry(given.sums[which].y, i));
    if (kind == ${KIND_CODES.total}) { return a; }
    let b = widen(entry(given.sums[which].z, i));
    let product = a.mantissa * b.mantissa;
    return Wide(select(abs(product), product, kind == ${KIND_CODES.dot}), a.exponent + b.exponent);
  }`;

const firstPasses: string[] = [];

/** Reads `count` vectors. Each of `given.sums` holds a kind and the slots of its two vectors. */
export function firstPass(count: number): string {
  if (firstPasses[count]) return firstPasses[count];
  const inputs = numberedVectors(count);
  const branches = Object.keys(inputs).map(
    (vector, slot) => `if (slot == ${slot}) { return ${vector}[i]; }`,
  );
  const entry = ['fn entry(slot: u32, i: u32) -> f32 {', ...branches, 'return 0; }'].join('\n');
  firstPasses[count] = shader({
    inputs,
    outputs: { results: 'vec2f' },
    given: `${PASS_GIVEN}, sums: array<vec4u, ${SUMS_PER_PASS}>`,
    code: entry + WIDE_ARITHMETIC + PRODUCT_TERM + PASS,
  });
  return firstPasses[count];
}

const PARTIAL_TERM = `
  fn termOf(which: u32, i: u32) -> Wide {
    let partial = partials[which * given.length + i];
    let term = widen(partial.x);
    return Wide(term.mantissa, term.exponent + i32(partial.y));
  }`;

export const LATER_PASS = shader({
  inputs: { partials: 'vec2f' },
  outputs: { results: 'vec2f' },
  given: PASS_GIVEN,
  code: WIDE_ARITHMETIC + PARTIAL_TERM + PASS,
});
