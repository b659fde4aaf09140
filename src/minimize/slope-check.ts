import type { Precision } from '../core/precision.js';
import type { Task } from '../core/task.js';

export type Numbers = Float32Array | Float64Array;

export interface Sample {
  readonly value: number;
  readonly gradient: Numbers;
}

/** A function, and the point at which its gradient is in question. */
export interface Subject extends Sample {
  readonly x: Numbers;
  readonly precision: Precision;
  /** The rounding error to allow for in an entry of the gradient. */
  readonly gradientNoise: number;
  evaluate(x: Numbers): Task<Sample>;
}

/** A direction that moves the entries from `start` on, by one weight each. */
export interface Stretch {
  readonly start: number;
  readonly weights: Float64Array;
}

/** The slope along a stretch, by the gradient and by the values. */
export interface Comparison {
  readonly verdict: 'right' | 'wrong' | 'unclear';
  readonly supplied: number;
  readonly estimated: number;
}

/** A central difference. Its fields are slopes, but for the last. */
interface Difference {
  readonly supplied: number;
  readonly estimated: number;
  /** What the rounding of the values can add to the estimate. */
  readonly rounding: number;
  /** What noise and the bending of the slope were seen to add. */
  readonly scatter: number;
  /** How much the slope changes over the step. */
  readonly bend: number;
  /** How much it changes over the rounding error in x. */
  readonly blur: number;
  readonly isFlat: boolean;
}

/** Not a round number, so that rounding errors do not repeat from one step to the next. */
const SHRINKAGE = 3.3;
const MAX_GROWTHS = 10;
const MAX_SHRINKS = 20;

export function relativeError({ supplied, estimated }: Omit<Comparison, 'verdict'>): number {
  return Math.abs(supplied - estimated) / Math.max(Math.abs(supplied), Math.abs(estimated)) || 0;
}

/**
 * No one step suits every function, so this tries a ladder of them. One that agrees clears the
 * gradient. To convict it, three in a row must differ from it alike, by more than their own error.
 */
export function* compareSlopes(subject: Subject, stretch: Stretch): Task<Comparison> {
  const { epsilon } = subject.precision;
  const agrees = (d: Difference): boolean =>
    relativeError(d) + d.rounding / size(d) <= Math.cbrt(epsilon) / 4;
  let step = Math.cbrt(epsilon);
  let latest = yield* difference(subject, stretch, step);
  for (let growths = 0; !agrees(latest) && isTooFine(latest) && growths < MAX_GROWTHS; growths++) {
    step *= latest.isFlat ? 30 * epsilon ** (-growths / 8) : 30;
    const wider = yield* difference(subject, stretch, step);
    if (!isFiniteDifference(wider)) break;
    latest = wider;
  }
  const ladder: Difference[] = [];
  step *= SHRINKAGE ** 3;
  for (let shrinks = 0; !agrees(latest) && shrinks < MAX_SHRINKS; shrinks++) {
    latest = yield* difference(subject, stretch, step);
    const isUsable = isFiniteDifference(latest);
    if (isUsable) ladder.push(latest);
    if (isUsable && latest.rounding > Math.max(size(latest), latest.bend)) break;
    // Where the bend swamps the slope, the step is too wide by about their ratio.
    const excess = isUsable ? latest.bend / size(latest) / 100 || 0 : SHRINKAGE ** (shrinks - 3);
    step /= shrinks > 3 ? Math.min(Math.max(excess, SHRINKAGE), 1e8) : SHRINKAGE;
  }
  return agrees(latest) ? { ...latest, verdict: 'right' } : judge(ladder, subject, stretch);
}

function judge(ladder: Difference[], subject: Subject, { weights }: Stretch): Comparison {
  // A short step can stay on one stair of a function that rounding has made a staircase.
  const rungs = ladder.every((d) => d.isFlat) ? ladder : ladder.filter((d) => !d.isFlat);
  const blur = Math.max(...rungs.slice(-6).map((d) => d.blur));
  const floor = blur + subject.gradientNoise * Math.abs(weights[0]);
  // Rounding in a long sum is biased, so that it tilts the slope along many entries at once.
  const tilt = weights.length > 1 ? 4 * subject.precision.worstValueNoise : 0;
  const least = Math.max(tilt, 4 * Math.cbrt(subject.precision.epsilon));
  const gap = (d: Difference): number => d.estimated - d.supplied;
  const doubt = (d: Difference): number => d.rounding + d.scatter;
  let best: Difference | undefined;
  for (const [index, rung] of rungs.entries()) {
    if (relativeError(rung) + doubt(rung) / size(rung) < least)
      return { ...rung, verdict: 'right' };
    const run = rungs.slice(index, index + 3);
    const confirms = (d: Difference): boolean =>
      Math.abs(gap(d)) > 2 * doubt(d) + floor &&
      relativeError(d) > least &&
      Math.abs(gap(d) / gap(rung) - 1) < 0.15;
    if (run.length < 3 || !run.every(confirms)) continue;
    for (const d of run) if (!best || doubt(d) < doubt(best)) best = d;
  }
  return best ? { ...best, verdict: 'wrong' } : { verdict: 'unclear', supplied: 0, estimated: 0 };
}

function size({ supplied, estimated }: Difference): number {
  return Math.max(Math.abs(supplied), Math.abs(estimated));
}

function isTooFine(d: Difference): boolean {
  return d.isFlat || d.rounding > 0.01 * Math.max(size(d), d.bend);
}

function isFiniteDifference({ estimated, scatter }: Difference): boolean {
  return Number.isFinite(estimated) && Number.isFinite(scatter);
}

function* difference(subject: Subject, stretch: Stretch, step: number): Task<Difference> {
  const { x, value, gradient, precision } = subject;
  const { start, weights } = stretch;
  const [ahead, behind] = [x.slice(), x.slice()];
  for (let k = 0, i = start; k < weights.length; k++, i++) {
    // Rounded on the side away from zero, the shift is exact on both.
    ahead[i] = Math.abs(x[i]) + step * Math.abs(weights[k]);
    const shift = (ahead[i] - Math.abs(x[i])) * Math.sign(weights[k]);
    ahead[i] = x[i] + shift;
    behind[i] = x[i] - shift;
  }
  const front = yield* subject.evaluate(ahead);
  const back = yield* subject.evaluate(behind);
  let [supplied, frontChange, backChange, blur] = [0, 0, 0, 0];
  for (let i = start; i < start + weights.length; i++) {
    const weight = (ahead[i] - behind[i]) / 2 / step;
    supplied += gradient[i] * weight;
    frontChange += (front.gradient[i] - gradient[i]) * weight;
    backChange += (gradient[i] - back.gradient[i]) * weight;
    blur += Math.abs(((front.gradient[i] - back.gradient[i]) / step) * x[i]);
  }
  const forward = (front.value - value) / step;
  const backward = (value - back.value) / step;
  const largest = Math.max(Math.abs(front.value), Math.abs(back.value), precision.smallest);
  return {
    supplied,
    estimated: (forward + backward) / 2,
    rounding: (2 * precision.epsilon * largest) / step,
    scatter:
      Math.abs(forward - backward - (frontChange + backChange) / 2) +
      Math.abs(frontChange - backChange),
    bend: Math.abs(forward - backward),
    blur: (100 * precision.epsilon * blur) / Math.sqrt(weights.length),
    isFlat: front.value === value && back.value === value,
  };
}
