import type { ValueNoise } from './line-search/value-noise.js';
import type { PointSummary } from './objective.js';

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

const TINY_STEPS = 3;
const IDLE_STEPS = 10;
const NEWTON_STEPS = 10;
const MAX_BACKOFF = 32;

/** Decides when an iteration that looks stuck or finished is worth a closer look. */
export class StallWatch {
  private readonly steps: Lows;
  private readonly reviews: Lows;
  private tinySteps = 0;
  private hasReviewed = false;
  /** Looks that find the run still moving make the next one rarer and more thorough. */
  private backoff = 1;

  constructor(noise: ValueNoise) {
    this.steps = new Lows(noise);
    this.reviews = new Lows(noise);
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

  /** How many reviews in a row have found no progress since the one before. */
  get fruitlessReviews(): number {
    return this.reviews.sinceImprovement;
  }

  get newtonSteps(): number {
    return NEWTON_STEPS * this.backoff;
  }

  noteStep(point: PointSummary, isTiny: boolean): void {
    this.steps.note(point);
    this.tinySteps = isTiny ? this.tinySteps + 1 : 0;
  }

  noteReview(before: PointSummary, after: PointSummary, wasAccurate: boolean): void {
    if (!this.hasReviewed) this.reviews.note(before);
    this.hasReviewed = true;
    this.reviews.note(after);
    this.tinySteps = 0;
    if (!wasAccurate) this.backoff = Math.min(2 * this.backoff, MAX_BACKOFF);
  }
}
