// A line search on one batch fits that batch and forgets the others. Here the direction, and the
// slope and curvature along it, are averaged over batches instead. The constants were chosen on the
// tasks of test/models/optimizer-tasks.ts.
import * as tf from '@tensorflow/tfjs';
import { activeDevice } from '../device/index.js';
import { SEARCH_FAILURES } from '../solver/termination/messages.js';
import { measure, type VariableLoss } from './optimizer-loss.js';
import type { StepListener, StepOutcome } from './optimizer-steady.js';

/** How many batches each running mean spans. */
const SPAN = { gradient: 10, line: 20, squares: 500 };
/** The share of the way to the line's minimum that a step goes, until it falls as 1/√steps. */
const SHARE = 0.3;
const STEPS_AT_FULL_SHARE = 200;
/** Times 1 + ‖x‖. On separable classes the curvature vanishes, and bounds nothing. */
const MAX_STEP = 0.02;
const FASTEST_GROWTH = 1.5;
/** A trial that raises the slope by this many times its usual size has hit a wall. */
const OVERSHOOT = 10;
const MAX_TRIALS = 10;
/** Times the typical entry of a gradient: smaller entries are scaled up no further. */
const MIN_SCALE = 1e-3;

/** Steps for an objective that changes from call to call, at two evaluations each. */
export class AveragedSteps {
  private readonly kernels = activeDevice();
  private count = 0;
  /** The root mean square entry of the gradients. In this unit, no square leaves float32's range. */
  private unit = 0;
  private means?: { gradient: tf.Tensor; squares: tf.Tensor };
  /** The mean size of the slope along the directions, and of the curvature. */
  private slope = 0;
  private curvature = 0;
  private nextStep?: number;

  constructor(private readonly onStep: StepListener) {}

  /** Leaves the variables at the last accepted point. */
  step(loss: VariableLoss): StepOutcome {
    const { start, startValue } = loss;
    if (this.unit === 0 && loss.startGradientNorm === 0) return { value: startValue };
    const direction = this.turn(start.gradient, loss.startGradientNorm);
    const reading = this.kernels.reduce([
      { kind: 'dot', a: start.gradient, b: direction },
      { kind: 'dot', a: direction, b: direction },
      { kind: 'dot', a: start.x, b: start.x },
    ]);
    const [slope, dd, xx] = Array.from(reading.readSync());
    if (dd === 0) return { value: startValue };
    this.slope += this.weight(SPAN.line) * (Math.abs(slope) - this.slope);
    const longest = (MAX_STEP * (1 + Math.sqrt(xx))) / Math.sqrt(dd);
    const firstStep = Math.min(this.nextStep ?? longest / 10, longest);
    let outcome: StepOutcome | undefined;
    try {
      outcome = this.move(loss, direction, firstStep, slope);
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

  /** Adam's direction: minus the mean gradient, over the root of its mean square. */
  private turn(gradient: tf.Tensor, norm: number): tf.Tensor {
    const { kernels } = this;
    this.count++;
    const [fast, slow] = [this.weight(SPAN.gradient), this.weight(SPAN.squares)];
    const unit = Math.sqrt((1 - slow) * this.unit ** 2 + (slow * norm ** 2) / gradient.size);
    const rescale = this.unit / unit;
    const g = kernels.combine([[1 / unit, gradient]]);
    const latest = { gradient: g, squares: kernels.multiply(g, g) };
    const old = this.means ?? latest;
    const means = {
      gradient: kernels.combine([
        [(1 - fast) * rescale, old.gradient],
        [fast, latest.gradient],
      ]),
      squares: kernels.combine([
        [(1 - slow) * rescale ** 2, old.squares],
        [slow, latest.squares],
      ]),
    };
    this.dispose();
    this.means = means;
    this.unit = unit;
    return tf.div(means.gradient, tf.sub(-MIN_SCALE, tf.sqrt(means.squares)));
  }

  /** Steps as far as this batch can bear, and learns the curvature on the way. */
  private move(
    loss: VariableLoss,
    direction: tf.Tensor,
    firstStep: number,
    startSlope: number,
  ): StepOutcome {
    const steepest = startSlope + OVERSHOOT * Math.max(this.slope, Math.abs(startSlope));
    let isFiniteTrial = true;
    for (let trial = 0; trial < MAX_TRIALS; trial++) {
      const step = firstStep / 4 ** trial;
      const sample = loss.at(
        this.kernels.combine([
          [1, loss.start.x],
          [step, direction],
        ]),
      );
      const { value, slope, gradientNorm } = measure(sample, direction);
      isFiniteTrial = Number.isFinite(value + gradientNorm);
      if (!isFiniteTrial || slope > steepest) continue;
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
    const share = SHARE / Math.sqrt(1 + this.count / STEPS_AT_FULL_SHARE);
    this.nextStep = Math.min(share * toMinimum, FASTEST_GROWTH * step);
  }

  /** The newest term's weight in a running mean, which is a plain mean until its span is full. */
  private weight(span: number): number {
    return 1 / Math.min(this.count, span);
  }
}
