// Elementary functions in WGSL, accurate to a few roundings. The built-in ones will not do: WGSL
// lets sin and cos be wrong by 2⁻¹¹, and log by 2⁻²¹ however small it is. It also lets a compiler
// reorder arithmetic and assume that nothing is infinite or NaN, so such values are told by their bits.

/** Σ coefficient(k)·xᵏ for k below `count`, by Horner's rule. */
function series(x: string, count: number, coefficient: (k: number) => number): string {
  let sum = `${coefficient(count - 1)}`;
  for (let k = count - 2; k >= 0; k--) sum = `${coefficient(k)} + ${x} * (${sum})`;
  return `(${sum})`;
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

const { LN2, LOG2E, PI, SQRT2 } = Math;
/** ln 2 to 12 bits, whose product with an exponent is exact. */
const LN2_HIGH = Math.round(LN2 * 2 ** 12) / 2 ** 12;
/** Outside these, exp is 0 or infinite in float32. */
const EXP_RANGE = { least: -104, most: 88.722835 };
/** Above this, exp(−2x) and 1/x² are lost beside 1. */
const LARGE = { forExp: 10, forSquare: 2 ** 13 };

const OF_X = '(x: f32) -> f32';
const OF_TWO = '(a: f32, b: f32) -> f32';

/** By name. Every series is Taylor's, cut where the next term is under a quarter of a rounding. */
const FUNCTIONS: Readonly<Record<string, string>> = {
  // `opaqueZero` keeps the compiler from reasoning about a value.
  bitsOf: '(x: f32) -> u32 { return bitcast<u32>(x) | opaqueZero; }',
  fromBits: '(bits: u32) -> f32 { return bitcast<f32>(bits | opaqueZero); }',
  /** Arithmetic is not reordered across this. */
  rounded: `${OF_X} { return bitcast<f32>(bitsOf(x)); }`,
  magnitudeBits: '(x: f32) -> u32 { return bitsOf(x) & 0x7fffffff; }',
  isNan: '(x: f32) -> bool { return magnitudeBits(x) > 0x7f800000; }',
  isInfinite: '(x: f32) -> bool { return magnitudeBits(x) == 0x7f800000; }',
  isFinite: '(x: f32) -> bool { return magnitudeBits(x) < 0x7f800000; }',
  isZero: '(x: f32) -> bool { return magnitudeBits(x) == 0; }',
  hasSignBit: '(x: f32) -> bool { return bitsOf(x) >= 0x80000000; }',
  areOrdered: '(a: f32, b: f32) -> bool { return !(isNan(a) | isNan(b)); }',
  infinity: '() -> f32 { return fromBits(0x7f800000); }',
  nanIf: `(condition: bool, x: f32) -> f32 {
    return bitcast<f32>(select(bitsOf(x), 0x7fc00000, condition)); }`,
  withSignOf: `${OF_TWO} { return bitcast<f32>(magnitudeBits(b) | (bitsOf(a) & 0x80000000)); }`,
  twoToThe: '(power: i32) -> f32 { return bitcast<f32>(clamp(power + 127, 0, 254) << 23); }',
  timesTwoToThe: `(x: f32, power: i32) -> f32 {
    return rounded(x * twoToThe(power / 2)) * twoToThe(power - power / 2); }`,

  minOf: `${OF_TWO} { return nanIf(!areOrdered(a, b), select(a, b, b < a)); }`,
  maxOf: `${OF_TWO} { return nanIf(!areOrdered(a, b), select(a, b, b > a)); }`,
  floorOf: `${OF_X} { return select(x, floor(x), isFinite(x)); }`,
  ceilOf: `${OF_X} { return select(x, ceil(x), isFinite(x)); }`,
  roundOf: `${OF_X} { return select(x, round(x), isFinite(x)); }`,
  sqrtOf: `${OF_X} { return nanIf(x < 0, select(x, sqrt(x), isFinite(x) & (x > 0))); }`,

  /** (p, k) with exp(x) = (1 + p)·2ᵏ. */
  expParts: `(x: f32) -> vec2f {
    let k = round(x * ${LOG2E});
    let r = rounded(x - k * ${LN2_HIGH}) - k * ${LN2 - LN2_HIGH};
    return vec2f(r + r * r * ${series('r', 7, (k) => 1 / factorial(k + 2))}, k); }`,
  expOf: `${OF_X} {
    let parts = expParts(clamp(x, ${EXP_RANGE.least}, ${EXP_RANGE.most}));
    let y = timesTwoToThe(1 + parts.x, i32(parts.y));
    return nanIf(isNan(x), select(y, infinity(), x > ${EXP_RANGE.most})); }`,
  expm1Of: `${OF_X} {
    let parts = expParts(clamp(x, ${EXP_RANGE.least}, ${EXP_RANGE.most}));
    let half = twoToThe(i32(parts.y) - 1);
    let y = select(2 * rounded(half * parts.x + rounded(half - 0.5)), parts.x, parts.y == 0);
    return nanIf(isNan(x), select(y, infinity(), x > ${EXP_RANGE.most})); }`,
  /** ln(1 + f) = 2 atanh(s), for 1 + f between √½ and √2. */
  logNearOne: `(f: f32) -> f32 {
    let s = f / (2 + f);
    let z = s * s;
    return f - s * (f - z * ${series('z', 4, (k) => 2 / (2 * k + 3))}); }`,
  /** (ln m, k) with |x| = m·2ᵏ. A subnormal number is its bits times 2⁻¹⁴⁹. */
  logParts: `(x: f32) -> vec2f {
    let isSubnormal = magnitudeBits(x) < 0x800000;
    let bits = i32(select(magnitudeBits(x), bitsOf(f32(magnitudeBits(x))), isSubnormal));
    let k = (bits - bitcast<i32>(${SQRT2 / 2}f)) >> 23;
    let m = bitcast<f32>(bits - (k << 23));
    return vec2f(logNearOne(rounded(m - 1)), f32(k - select(0, 149, isSubnormal))); }`,
  logOf: `${OF_X} {
    let parts = logParts(x);
    let y = select(x, parts.y * ${LN2} + parts.x, isFinite(x));
    return select(nanIf(hasSignBit(x), y), fromBits(0xff800000), isZero(x)); }`,
  log1pOf: `${OF_X} {
    if (isFinite(x) & (x > ${SQRT2 / 2 - 1}) & (x < ${SQRT2 - 1})) { return logNearOne(x); }
    return logOf(1 + x); }`,
  powOf: `${OF_TWO} {
    if (isZero(b) | (bitsOf(a) == 0x3f800000)) { return 1; }
    let parts = logParts(a);
    let logarithm = b * (parts.y * ${LN2} + parts.x);
    var y = select(0, infinity(), (abs(a) > 1) != hasSignBit(b));
    let isOrdinary = isFinite(a) & !isZero(a) & isFinite(logarithm);
    if (isOrdinary & (logarithm > ${EXP_RANGE.least}) & (logarithm < ${EXP_RANGE.most})) {
      // The whole part of b·k is taken out exactly, since exp would magnify its rounding.
      let high = bitcast<f32>(bitsOf(b) & 0xfffff000);
      let whole = round(high * parts.y);
      let fraction = rounded(high * parts.y - whole) + rounded(b - high) * parts.y;
      let rest = expParts(fraction * ${LN2} + b * parts.x);
      y = timesTwoToThe(1 + rest.x, i32(whole + rest.y));
    }
    let isWhole = floorOf(b) == b;
    let isOdd = isWhole & (floorOf(0.5 * b) != 0.5 * b);
    let hasNoValue = ((a < 0) & isFinite(a) & !isWhole) | ((a == -1) & isInfinite(b));
    return nanIf(!areOrdered(a, b) | hasNoValue, select(y, withSignOf(a, y), isOdd)); }`,

  sigmoidOf: `${OF_X} {
    let tail = expOf(-abs(x));
    return nanIf(isNan(x), select(tail, 1, x > 0) / (1 + tail)); }`,
  softplusOf: `${OF_X} { return nanIf(isNan(x), select(0, x, x > 0) + log1pOf(expOf(-abs(x)))); }`,
  tanhOf: `${OF_X} {
    let e = expm1Of(2 * min(abs(x), ${LARGE.forExp}));
    return nanIf(isNan(x), withSignOf(x, select(1, e / (e + 2), abs(x) < ${LARGE.forExp}))); }`,
  /** exp(|x|)/2, which is finite a little further than exp. */
  halfExp: `${OF_X} { let root = expOf(0.5 * abs(x)); return rounded(0.5 * root) * root; }`,
  sinhOf: `${OF_X} {
    if (!isFinite(x) | (abs(x) > ${LARGE.forExp})) { return withSignOf(x, halfExp(x)); }
    let e = expm1Of(abs(x));
    return withSignOf(x, 0.5 * (e + e / (e + 1))); }`,
  coshOf: `${OF_X} {
    if (!isFinite(x) | (abs(x) > ${LARGE.forExp})) { return halfExp(x); }
    let e = expOf(x);
    return 0.5 * (e + 1 / e); }`,
  asinhOf: `${OF_X} {
    let a = abs(x);
    if (!isFinite(x) | (a > ${LARGE.forSquare})) { return withSignOf(x, logOf(a) + ${LN2}); }
    return withSignOf(x, log1pOf(a + a * a / (1 + sqrt(1 + a * a)))); }`,
  acoshOf: `${OF_X} {
    if (!isFinite(x) | (x > ${LARGE.forSquare})) { return logOf(x) + ${LN2}; }
    let t = rounded(x - 1);
    return nanIf(x < 1, log1pOf(t + sqrtOf(t * (t + 2)))); }`,
  atanhOf: `${OF_X} {
    let a = abs(x);
    let y = select(0.5 * log1pOf(2 * a / (1 - a)), infinity(), a == 1);
    return nanIf(isNan(x) | (a > 1), withSignOf(x, y)); }`,
  /** From 1 on, formula 7.1.26 of Abramowitz and Stegun, which is within 1.5e-7. */
  erfOf: `${OF_X} {
    let z = x * x;
    if (isFinite(x) & (z < 1)) {
      return x * ${series('z', 11, (k) => ((2 / Math.sqrt(PI)) * (-1) ** k) / factorial(k) / (2 * k + 1))};
    }
    let t = 1 / (1 + 0.3275911 * min(abs(x), ${LARGE.forExp}));
    let sum = ${series('t', 5, (k) => [0.254829592, -0.284496736, 1.421413741, -1.453152027, 1.061405429][k])};
    return nanIf(isNan(x), withSignOf(x, 1 - t * sum * expOf(-z))); }`,

  /**
   * (r, q) with |x| = r + q·π/2 modulo 2π, and |r| ≤ π/4. By Payne and Hanek's reduction: the mantissa
   * times the 64 bits of 1/2π that matter at this exponent gives the fraction of a turn.
   */
  quarterTurns: `(x: f32) -> vec2f {
    if (!isFinite(x) | (abs(x) <= ${PI / 4})) { return vec2f(abs(x), 0); }
    var words = array<u32, 7>(0, 0x28be60db, 0x9391054a, 0x7f09d5f4, 0x7d4d3770, 0x36d8a566, 0x4f10e410);
    let first = (magnitudeBits(x) >> 23) - 118;
    let at = first / 32;
    let shift = vec2u(first % 32);
    let window = (vec2u(words[at], words[at + 1]) << shift) |
      ((vec2u(words[at + 1], words[at + 2]) >> vec2u(1)) >> (31 - shift));
    let m = (bitsOf(x) & 0x7fffff) | 0x800000;
    let middle = (m & 0xffff) * (window.y >> 16) + (((m & 0xffff) * (window.y & 0xffff)) >> 16);
    let carry = ((m >> 16) * (window.y & 0xffff) + (middle & 0xffff)) >> 16;
    let high = m * window.x + (m >> 16) * (window.y >> 16) + (middle >> 16) + carry;
    let q = (high + (1 << 29)) >> 30;
    let turn = f32(bitcast<i32>(high - (q << 30))) + f32(m * window.y) * ${2 ** -32};
    return vec2f(turn * ${2 * PI * 2 ** -32}, f32(q)); }`,
  /** sin(r + q·π/2) */
  sineAt: `(r: f32, q: f32) -> f32 {
    let z = r * r;
    let sine = r + r * z * ${series('z', 4, (k) => -((-1) ** k) / factorial(2 * k + 3))};
    let cosine = ${series('z', 6, (k) => (-1) ** k / factorial(2 * k))};
    let y = select(sine, cosine, (u32(q) & 1) != 0);
    return nanIf(!isFinite(r), select(y, -y, (u32(q) & 2) != 0)); }`,
  sinOf: `${OF_X} { let t = quarterTurns(x); return sineAt(t.x, t.y + select(0.0, 2, hasSignBit(x))); }`,
  cosOf: `${OF_X} { let t = quarterTurns(x); return sineAt(t.x, t.y + 1); }`,
  tanOf: `${OF_X} { return sinOf(x) / cosOf(x); }`,
  /** Reduced to a tangent of at most tan(π/8). */
  atan2Of: `${OF_TWO} {
    let sides = vec2u(magnitudeBits(a), magnitudeBits(b));
    let small = bitcast<f32>(min(sides.x, sides.y));
    let large = bitcast<f32>(max(sides.x, sides.y));
    // Division may give 0 for a divisor above 2¹²⁶.
    let scale = select(1.0, 0.25, large > 4);
    var ratio = select(rounded(small * scale) / rounded(large * scale), 0, isInfinite(large));
    ratio = select(select(ratio, 1, sides.x == sides.y), 0, isZero(small));
    let isSteep = ratio > ${SQRT2 - 1};
    let t = select(ratio, (ratio - 1) / (ratio + 1), isSteep);
    let z = t * t;
    var angle = t * ${series('z', 10, (k) => (-1) ** k / (2 * k + 1))} + select(0, ${PI / 4}, isSteep);
    angle = select(angle, ${PI / 2} - angle, sides.x > sides.y);
    angle = select(angle, ${PI} - angle, hasSignBit(b));
    return nanIf(!areOrdered(a, b), withSignOf(a, angle)); }`,
  atanOf: `${OF_X} { return atan2Of(x, 1); }`,
  otherLeg: `${OF_X} { return sqrtOf(rounded(1 - x) * rounded(1 + x)); }`,
  asinOf: `${OF_X} { return atan2Of(x, otherLeg(x)); }`,
  acosOf: `${OF_X} { return atan2Of(otherLeg(x), x); }`,
};

/** The code, followed by the functions that it needs. */
export function withFunctions(code: string): string {
  const needed = new Set<string>();
  const sources = [code];
  for (const source of sources) {
    for (const [, name] of source.matchAll(/(\w+)\(/g)) {
      if (needed.has(name) || !(name in FUNCTIONS)) continue;
      needed.add(name);
      sources.push(`fn ${name}${FUNCTIONS[name]}`);
    }
  }
  return sources.join('\n');
}
