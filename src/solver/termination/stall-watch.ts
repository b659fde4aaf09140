import type { Search } from '../line-search/line-search.js';
import type { ValueNoise } from '../line-search/value-noise.js';
import type { PointSummary } from '../objective.js';

/** The lowest value and gradient norm seen, and how long ago either was clearly bettered. */
class Lows {
  sinceImprovement = 0;
  private value = Infinity;
  private gradientNorm = Infinity;

  constructor(private readonly noise: ValueNoise) {}

  note({ value, gradientNorm }: PointSummary): void {
    const lowerValue = value < this.value - 2 * this.noise.at(value);
    const lowerGradient = gradientNorm < this.gradientNorm / 2;
    if (lowerValue) this.value = value;
    if (lowerGradient) this.gradientNorm = gradientNorm;
    this.sinceImprovement = lowerValue || lowerGradient ? 0 : this.sinceImprovement + 1;
  }
}

/** One or two tiny steps in a row also come from a poor direction. */
const TINY_STEPS = 3;
/** Conjugate gradients are not monotone in ‖g‖, so shorter spells without progress are usual. */
const IDLE_STEPS = 10;
/** Steps of linear CG in a Newton step: about what the idle steps have cost. */
const NEWTON_STEPS = 10;
/** Bounds a Newton step at a few hundred evaluations. */
const MAX_BACKOFF = 32;
/** Newton restarts in a row that may bring no progress before the iteration counts as stuck. */
const FRUITLESS_RESTARTS = 3;

/** The last steps of a run lie along its softest directions, and this many are sure to show one. */
const RECENT_STEPS = 16;
/** ‖g‖ over the least curvature overstates the way left to go, since most of g is in stiff directions. */
const PESSIMISM = 10;

/** Decides when an iteration that looks stuck or finished is worth a Newton restart. */
export class StallWatch {
  private steps!: Lows;
  private restarts!: Lows;
  private tinySteps = 0;
  private hasRestarted = false;
  /** Along the recent steps that were not tiny. */
  private curvatures: number[] = [];
  private negligibleDistance = 0;
  /** An inaccurate Newton step makes the next one rarer and more thorough. */
  private backoff = 1;

  /** Whether a Newton restart is due. */
  isStalled = false;

  /** f where a stall last led to new scales. */
  valueWhenRescaled = Infinity;

  constructor(
    private readonly noise: ValueNoise,
    start: PointSummary,
  ) {
    this.restart(start);
  }

  /** Forgets all progress, since gradients and steps have other units from here on. */
  restart(start: PointSummary, valueWhenRescaled = this.valueWhenRescaled): void {
    this.steps = new Lows(this.noise);
    this.restarts = new Lows(this.noise);
    this.steps.note(start);
    this.curvatures = [];
    [this.tinySteps, this.hasRestarted, this.backoff, this.isStalled] = [0, false, 1, false];
    this.valueWhenRescaled = valueWhenRescaled;
  }

  /** Whether x has all but stopped moving. */
  get isCreeping(): boolean {
    return this.tinySteps >= TINY_STEPS * this.backoff;
  }

  /** Whether neither f nor ‖g‖ has improved for a while; true once in each such while. */
  get isIdle(): boolean {
    const { sinceImprovement } = this.steps;
    return sinceImprovement > 0 && sinceImprovement % IDLE_STEPS === 0;
  }

  get lastStepHelped(): boolean {
    return this.steps.sinceImprovement === 0;
  }

  get isStuck(): boolean {
    return this.restarts.sinceImprovement >= FRUITLESS_RESTARTS;
  }

  get newtonSteps(): number {
    return NEWTON_STEPS * this.backoff;
  }

  noteStep<V>({ line, step }: Search<V>): void {
    if (!step) return;
    const { norm } = line.geometry;
    this.steps.note(step.point);
    this.tinySteps = step.isTiny ? this.tinySteps + 1 : 0;
    this.negligibleDistance = line.negligibleStep * norm;
    if (step.isTiny || step.promised !== undefined) return;
    const curvature = (step.slope - line.origin.slope) / norm / (step.length * norm);
    if (this.curvatures.push(curvature) > RECENT_STEPS) this.curvatures.shift();
  }

  /** The least recent curvature, if even that puts the minimum close by. Each is offered only once. */
  takeSettledCurvature({ gradientNorm }: PointSummary): number | undefined {
    const least = Math.min(...this.curvatures);
    if (!(least < Infinity && gradientNorm <= PESSIMISM * this.negligibleDistance * least)) return;
    this.curvatures = [];
    return least;
  }

  noteRestart(before: PointSummary, after: PointSummary, wasAccurate: boolean): void {
    if (!this.hasRestarted) this.restarts.note(before);
    this.hasRestarted = true;
    this.restarts.note(after);
    this.tinySteps = 0;
    if (!wasAccurate) this.backoff = Math.min(2 * this.backoff, MAX_BACKOFF);
  }
}
