// A line search on a mini-batch overfits it. Instead x ← x + αd, where d is Adam's direction and
//
//   α = c · mean|g·d| / mean(d·∇²f·d),   c = 0.3 / √(1 + steps / 200),
//
// a damped Newton step along d from running means over batches. The constants were tuned on
// test/layers/optimizer-tasks.ts.
import * as tf from '@tensorflow/tfjs';
import { activeDevice } from '../../device/index.js';
import { SEARCH_FAILURES } from '../../solver/termination/messages.js';
import type { StepListener, StepOutcome } from './full-batch-step.js';
import { measure, type VariableLoss } from './variable-loss.js';

/** How many batches each running mean spans. */
const SPAN = { gradient: 10, line: 20, squares: 500 };
/** c at first, and the number of steps after which it decays as 1/√steps. */
const DAMPING = { initial: 0.3, steps: 200 };
/** Times 1 + ‖x‖. On separable classes the curvature vanishes, so it cannot bound α. */
const MAX_STEP = 0.02;
/** The first α is the largest over this, since no curvature is known yet. */
const FIRST_STEP_DIVISOR = 10;
/** Times the last α, so that one flat batch cannot make it jump. */
const MAX_GROWTH = 1.5;
/** A trial that raises the slope by this many times its mean size is rejected, and α shrinks. */
const OVERSHOOT = 10;
const BACKTRACKING = { divisor: 4, trials: 10 };
/** Adam's ε, relative to the root mean square entry of the gradients. */
const EPSILON = 1e-3;

/** Steps for an objective that changes from call to call, at two evaluations each. */
export class StochasticStep {
  private readonly device = activeDevice();
  private count = 0;
  /** The root mean square entry of the gradients. In this unit, no square leaves float32's range. */
  private unit = 0;
  private means?: { gradient: tf.Tensor; squares: tf.Tensor };
  /** The running means of |g·d| and of |d·∇²f·d|. */
  private slope = 0;
  private curvature = 0;
  private nextStep?: number;

  constructor(private readonly onStep: StepListener) {}

  /** Leaves the variables at the last accepted point. */
  step(loss: VariableLoss): StepOutcome {
    const { start, startValue } = loss;
    if (this.unit === 0 && loss.startGradientNorm === 0) return { value: startValue };
    const direction = this.direction(start.gradient, loss.startGradientNorm);
    const reading = this.device.reduce([
      { kind: 'dot', a: start.gradient, b: direction },
      { kind: 'dot', a: direction, b: direction },
      { kind: 'dot', a: start.x, b: start.x },
    ]);
    const [slope, dd, xx] = Array.from(reading.readSync());
    if (dd === 0) return { value: startValue };
    this.slope += this.weight(SPAN.line) * (Math.abs(slope) - this.slope);
    const maxStep = (MAX_STEP * (1 + Math.sqrt(xx))) / Math.sqrt(dd);
    const firstStep = Math.min(this.nextStep ?? maxStep / FIRST_STEP_DIVISOR, maxStep);
    let outcome: StepOutcome | undefined;
    try {
      outcome = this.search(loss, direction, firstStep, slope);
    } finally {
      if (!outcome || outcome.termination) loss.assign(start.x);
    }
    return outcome;
  }

  get vectors(): tf.Tensor[] {
    return Object.values(this.means ?? {});
  }

  dispose(): void {
    tf.dispose(this.vectors);
  }

  /** d = −mean(g) / (√mean(g²) + ε) */
  private direction(gradient: tf.Tensor, norm: number): tf.Tensor {
    const { device } = this;
    this.count++;
    const [fast, slow] = [this.weight(SPAN.gradient), this.weight(SPAN.squares)];
    const unit = Math.sqrt((1 - slow) * this.unit ** 2 + (slow * norm ** 2) / gradient.size);
    const rescale = this.unit / unit;
    const g = device.combine([[1 / unit, gradient]]);
    const latest = { gradient: g, squares: device.multiply(g, g) };
    const old = this.means ?? latest;
    const means = {
      gradient: device.combine([
        [(1 - fast) * rescale, old.gradient],
        [fast, latest.gradient],
      ]),
      squares: device.combine([
        [(1 - slow) * rescale ** 2, old.squares],
        [slow, latest.squares],
      ]),
    };
    this.dispose();
    this.means = means;
    this.unit = unit;
    return tf.div(means.gradient, tf.sub(-EPSILON, tf.sqrt(means.squares)));
  }

  /** Backtracks until a trial is accepted, whose change of slope measures the curvature. */
  private search(
    loss: VariableLoss,
    direction: tf.Tensor,
    firstStep: number,
    startSlope: number,
  ): StepOutcome {
    const maxSlope = startSlope + OVERSHOOT * Math.max(this.slope, Math.abs(startSlope));
    let isFiniteTrial = true;
    for (let trial = 0; trial < BACKTRACKING.trials; trial++) {
      const step = firstStep / BACKTRACKING.divisor ** trial;
      const sample = loss.at(
        this.device.combine([
          [1, loss.start.x],
          [step, direction],
        ]),
      );
      const { value, slope, gradientNorm } = measure(sample, direction);
      isFiniteTrial = Number.isFinite(value + gradientNorm);
      if (!isFiniteTrial || slope > maxSlope) continue;
      this.planNextStep(step, Math.abs(slope - startSlope) / step);
      this.onStep({ value, gradientNorm });
      return { value };
    }
    const termination = SEARCH_FAILURES[isFiniteTrial ? 'no-step' : 'non-finite'];
    return { value: loss.startValue, termination };
  }

  private planNextStep(step: number, curvature: number): void {
    this.curvature += this.weight(SPAN.line) * (curvature - this.curvature);
    const toMinimum = this.slope > 0 ? this.slope / this.curvature : step;
    const damping = DAMPING.initial / Math.sqrt(1 + this.count / DAMPING.steps);
    this.nextStep = Math.min(damping * toMinimum, MAX_GROWTH * step);
  }

  /** The newest term's weight in a running mean, which is a plain mean until its span is full. */
  private weight(span: number): number {
    return 1 / Math.min(this.count, span);
  }
}
