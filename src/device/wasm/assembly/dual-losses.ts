// A loss ℓ(z, y) as its dual sees it. A row's dual variable α is −ℓ′(z) at the minimum.

// As in glm/dual/problem.ts.
const SQUARED = 0;
const HUBER = 1;
const SQUARED_HINGE = 2;
const LOGISTIC = 3;
const POISSON = 4;

/** ln 2 in two parts, the first short enough that its product with an exponent is exact. */
const LN2_HIGH: f64 = 2977044471.0 / 4294967296.0;
const LN2_LOW: f64 = 1.9082149292705877e-10;
/** Past this, exp leaves the normal numbers. */
const EXP_RANGE: f64 = 708;
/** Over a change of margin this small, the tangent gives α to a few percent of its change. */
const LINEAR_STEP: f64 = 0.125;
const MAX_NEWTON_STEPS = 60;

/** By the Taylor series of the remainder, summed in pairs so that few steps wait for each other. */
function exp(x: f64): f64 {
  if (x < -EXP_RANGE) return 0;
  if (x > EXP_RANGE) return Infinity;
  const n = nearest(x * Math.LOG2E);
  const r = x - n * LN2_HIGH - n * LN2_LOW;
  const r2 = r * r;
  const r4 = r2 * r2;
  const from2 = 1.0 / 2 + r * (1.0 / 6) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const from6 = 1.0 / 720 + r * (1.0 / 5040) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const from10 =
    1.0 / 3628800 + r * (1.0 / 39916800) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0));
  const power = reinterpret<f64>(reinterpret<u64>(n + (4503599627370496.0 + 1023)) << 52);
  return (1 + (r + r2 * (from2 + r4 * (from6 + r4 * from10)))) * power;
}

/** ln((1 + s)/(1 − s)), for |s| up to 0.172. */
function logOfRatio(s: f64): f64 {
  const s2 = s * s;
  const s4 = s2 * s2;
  const s8 = s4 * s4;
  const from3 = 1.0 / 3 + s2 * (1.0 / 5) + s4 * (1.0 / 7 + s2 * (1.0 / 9));
  const from11 = 1.0 / 11 + s2 * (1.0 / 13) + s4 * (1.0 / 15 + s2 * (1.0 / 17));
  return 2 * (s + s * s2 * (from3 + s8 * (from11 + s8 * (1.0 / 19))));
}

/** For x above 0. */
function log(x: f64): f64 {
  const bits = reinterpret<i64>(x);
  const n = (bits - reinterpret<i64>(Math.SQRT1_2)) >> 52;
  const mantissa = reinterpret<f64>(bits - (n << 52));
  return f64(n) * Math.LN2 + logOfRatio((mantissa - 1) / (mantissa + 1));
}

function softplus(x: f64): f64 {
  const small = exp(-abs(x));
  return max(x, 0) + (small < 0.4 ? logOfRatio(small / (2 + small)) : log(1 + small));
}

function xLogX(x: f64): f64 {
  return x > 0 ? x * log(x) : 0;
}

function clip(x: f64, bound: f64): f64 {
  return x > bound ? bound : x < -bound ? -bound : x;
}

export function lossAt(loss: i32, delta: f64, z: f64, y: f64): f64 {
  if (loss === LOGISTIC) return softplus(-y * z);
  if (loss === POISSON) return exp(z) - y * z;
  const alpha = alphaAt(loss, delta, z, y);
  return loss === SQUARED_HINGE ? (alpha * alpha) / 4 : alpha * (y - z - alpha / 2);
}

/** −ℓ′(z) */
export function alphaAt(loss: i32, delta: f64, z: f64, y: f64): f64 {
  if (loss === SQUARED) return y - z;
  if (loss === HUBER) return clip(y - z, delta);
  if (loss === SQUARED_HINGE) return y * z > 1 ? 0 : 2 * (y - z);
  return loss === LOGISTIC ? y / (1 + exp(y * z)) : y - exp(z);
}

/** ℓ″ at the margin where −ℓ′ is α; for a loss in pieces, that of its quadratic one. */
export function curvatureAt(loss: i32, alpha: f64, y: f64): f64 {
  if (loss === LOGISTIC) return alpha * (y - alpha);
  if (loss === POISSON) return y - alpha;
  return loss === SQUARED_HINGE ? 2 : 1;
}

/** How far α can move either way, at least, and stay where the conjugate ℓ* is finite. */
export function roomAt(loss: i32, delta: f64, alpha: f64, y: f64): f64 {
  if (loss === HUBER) return delta - abs(alpha);
  return loss === SQUARED_HINGE ? abs(alpha) : curvatureAt(loss, alpha, y);
}

/** Whether α moved by this multiple of its room is still in the conjugate's domain. */
export function allowsShift(loss: i32, shift: f64): bool {
  return loss === SQUARED || abs(shift) <= 1;
}

/** ℓ(z) + ℓ*(−α) + αz, the row's share of the duality gap, given its loss and −ℓ′(z). */
export function gapAt(loss: i32, z: f64, y: f64, value: f64, wanted: f64, alpha: f64): f64 {
  if (loss === LOGISTIC) return value + xLogX(y * alpha) + xLogX(1 - y * alpha) + alpha * z;
  if (loss === POISSON) return alpha - wanted + xLogX(y - alpha) - (y - alpha) * z;
  // In this form an outlier's large loss does not have to cancel.
  const curvature: f64 = loss === SQUARED_HINGE ? 2 : 1;
  const miss = wanted - alpha;
  return miss * (miss / (2 * curvature) + (y - z - wanted / curvature));
}

/** The α that maximises the dual, where the margin z grows by q for each unit added to α. */
export function bestAlpha(
  loss: i32,
  delta: f64,
  z: f64,
  y: f64,
  wanted: f64,
  old: f64,
  q: f64,
): f64 {
  if (loss <= HUBER) {
    const alpha = old + (y - z - old) / (1 + q);
    return loss === HUBER ? clip(alpha, delta) : alpha;
  }
  if (loss === SQUARED_HINGE) {
    const alpha = old + (y - z - old / 2) / (0.5 + q);
    return y * alpha > 0 ? alpha : 0;
  }
  // Newton's method for the new margin u = z + q(α(u) − old), kept inside a bracket.
  const far = z + q * (wanted - old);
  let low = far < z ? far : z;
  let high = far < z ? z : far;
  let u = z;
  let alpha = wanted;
  let lastStep: f64 = Infinity;
  for (let steps = 0; steps < MAX_NEWTON_STEPS; steps++) {
    const curvature = curvatureAt(loss, alpha, y);
    const step = (z - u + q * (alpha - old)) / (1 + q * curvature);
    if (abs(step) <= LINEAR_STEP) return alpha - curvature * step;
    if (step > 0) low = u;
    else high = u;
    const isSafe = u + step >= low && u + step <= high && abs(step) < lastStep;
    const next = isSafe ? u + step : (low + high) / 2;
    lastStep = abs(next - u);
    u = next;
    alpha = alphaAt(loss, delta, u, y);
  }
  return old;
}
