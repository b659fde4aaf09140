import type { Precision } from '../core/precision.js';
import type { Task } from '../core/task.js';
import {
  type Comparison,
  compareSlopes,
  type Numbers,
  relativeError,
  type Stretch,
  type Subject,
} from './slope-check.js';

export interface GradientCheck {
  /** False if the values of the objective contradict its gradient, or either is not finite. */
  readonly ok: boolean;
  /** The worst |supplied − estimated| / max(|supplied|, |estimated|), from 0 to 2; else NaN. */
  readonly error: number;
  /** Names the worst entry, with its supplied and estimated values. */
  readonly message: string;
}

interface Finding extends Comparison {
  readonly start: number;
  readonly end: number;
}

/** Up to this many variables, each is tried alone. */
const FEW = 128;
const BLOCKS = 8;
const SAMPLES = 8;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Compares a gradient with finite differences of the values, in work that is bounded at any size. */
export function* auditGradient(
  evaluate: Subject['evaluate'],
  x: Numbers,
  precision: Precision,
  nameOf: (index: number) => string,
): Task<GradientCheck> {
  const failure = (message: string): GradientCheck => ({ ok: false, error: NaN, message });
  const isBad = (entry: number): boolean => !Number.isFinite(entry);
  const badInput = x.findIndex(isBad);
  if (badInput >= 0) return failure(`${nameOf(badInput)} is ${x[badInput]}. Use a finite point.`);
  const { value, gradient } = yield* evaluate(x.slice());
  if (isBad(value)) return failure(`The value is ${value}. Use a point inside the domain.`);
  const bad = gradient.findIndex(isBad);
  if (bad >= 0) return failure(`The gradient is ${gradient[bad]} at ${nameOf(bad)}.`);
  const auditor = new Auditor({ x, value, gradient, precision, evaluate });
  return report(yield* auditor.run(), auditor.weights, nameOf);
}

class Auditor {
  /** The size of each entry, with a sign that follows no pattern, so that errors do not cancel. */
  readonly weights: Float64Array;
  private readonly steepest: number;
  private readonly largestEffect: number = 0;

  constructor(private readonly subject: Omit<Subject, 'gradientNoise'>) {
    const { x, gradient } = subject;
    this.weights = new Float64Array(x.length);
    let steepest = 0;
    for (let i = 0; i < x.length; i++) {
      const size = Math.abs(x[i]) < subject.precision.smallest ? 1 : Math.abs(x[i]);
      this.weights[i] = (i * i * GOLDEN_RATIO) % 1 < 0.5 ? size : -size;
      if (Math.abs(gradient[i]) > Math.abs(gradient[steepest])) steepest = i;
      this.largestEffect = Math.max(this.largestEffect, Math.abs(gradient[i] * size));
    }
    this.steepest = steepest;
  }

  *run(): Task<Finding[]> {
    const { length } = this.weights;
    const findings: Finding[] = [];
    for (const index of this.entriesToTry()) findings.push(yield* this.compare(index, index + 1));
    if (length <= FEW || findings.some(isWrong)) return findings;
    // Uphill in every entry, a wrong sign or factor shows through the noise of the longest sum.
    const whole = yield* this.compare(0, length, true);
    if (isWrong(whole)) return [yield* this.narrow(whole, true)];
    findings.push(whole);
    for (let block = 0; block < BLOCKS; block++) {
      const [start, end] = [block, block + 1].map((k) => Math.floor((k * length) / BLOCKS));
      const finding = yield* this.compare(start, end);
      if (isWrong(finding)) return [yield* this.narrow(finding, false)];
      findings.push(finding);
    }
    return findings;
  }

  private entriesToTry(): Iterable<number> {
    const { length } = this.weights;
    if (length <= FEW) return this.weights.keys();
    const spread = Array.from({ length: SAMPLES }, (_, k) => ((k * GOLDEN_RATIO) % 1) * length);
    return new Set([...spread.map(Math.floor), length - 1, this.steepest]);
  }

  /** Halves a faulty range for as long as the fault still shows in a half. */
  private *narrow(finding: Finding, uphill: boolean): Task<Finding> {
    const { start, end } = finding;
    if (end - start === 1) return finding;
    const middle = Math.floor((start + end) / 2);
    let half = yield* this.compare(start, middle, uphill);
    if (!isWrong(half)) half = yield* this.compare(middle, end, uphill);
    return isWrong(half) ? yield* this.narrow(half, uphill) : finding;
  }

  private *compare(start: number, end: number, uphill = false): Task<Finding> {
    const { gradient, precision } = this.subject;
    const weights = this.weights.slice(start, end);
    if (uphill && weights.length > 1) {
      for (let k = 0; k < weights.length; k++) {
        if (weights[k] * gradient[start + k] < 0) weights[k] *= -1;
      }
    }
    // An entry that should be zero carries the rounding of the terms that cancel in it.
    const terms = Math.min(
      Math.abs(gradient[this.steepest]),
      this.largestEffect / Math.abs(weights[0]),
    );
    const subject = { ...this.subject, gradientNoise: 100 * precision.epsilon * terms };
    const stretch: Stretch = { start, weights };
    return { ...(yield* compareSlopes(subject, stretch)), start, end };
  }
}

function isWrong({ verdict }: Finding): boolean {
  return verdict === 'wrong';
}

function report(
  findings: Finding[],
  weights: Float64Array,
  nameOf: (index: number) => string,
): GradientCheck {
  const ok = !findings.some(isWrong);
  const clear = findings.filter(({ verdict }) => verdict === (ok ? 'right' : 'wrong'));
  if (clear.length === 0) {
    const message =
      'Nothing contradicts the gradient, but no slope can be measured here, as at a minimum, a ' +
      'kink or the edge of the domain. Check at another point too.';
    return { ok, error: 0, message };
  }
  const worst = clear.reduce((a, b) => (relativeError(b) > relativeError(a) ? b : a));
  const { start, end } = worst;
  const isEntry = end - start === 1;
  const place = isEntry
    ? `at ${nameOf(start)}`
    : `along a direction through ${nameOf(start)} to ${nameOf(end - 1)}`;
  const [supplied, estimated] = [worst.supplied, worst.estimated].map((slope) =>
    Number((isEntry ? slope / weights[start] : slope).toPrecision(5)),
  );
  const figures = `${place}: supplied ${supplied}, estimated ${estimated}.`;
  const count = ok ? findings.length - clear.length : clear.length;
  const tally = `${count} of ${findings.length} slopes tried`;
  const message = ok
    ? `The gradient agrees with the values. It is furthest off ${figures}${count ? ` ${tally} could not be measured.` : ''}`
    : `The gradient is wrong ${figures}${count > 1 ? ` ${tally} are wrong.` : ''}`;
  return { ok, error: relativeError(worst), message };
}
