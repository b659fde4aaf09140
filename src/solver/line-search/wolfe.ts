import type { Task } from '../../core/task.js';
import { Bracket, isFinitePoint } from './bracket.js';
import { type LinePoint, trapezoidError } from './interpolation.js';
import type { ValueNoise } from './value-noise.js';

/** φ(α) = f(x + αd) for a descent direction d. Its fields are final after the first probe. */
export interface Line {
  readonly origin: LinePoint;
  /** Steps closer together than this lead to the same x after rounding. */
  readonly resolution: number;
  /** A step this long has run off to infinity. */
  readonly horizon: number;
  /** The first probe may be at a better step than the one asked for. */
  probe(step: number): Task<LinePoint>;
}

export interface SearchRules {
  readonly delta: number;
  readonly sigma: number;
  /** In its place, for trials after the first. */
  readonly laterSigma: number;
  readonly strong: boolean;
  /**
   * When to spend probes beyond an acceptable step. Conjugacy rests on exact steps: on a parabola
   * one more probe gives one, and on a cheap line probes cost little. With L-BFGS pairs, a rough
   * step does as well.
   */
  readonly polish: 'never' | 'parabolas' | 'roughly' | 'always';
  readonly suspectsGradient: boolean;
}

export type SearchFailure = 'unbounded' | 'non-finite' | 'gradient-mismatch' | 'no-step';

export interface SearchOutcome {
  /** A step that meets the conditions or, after a failure, the best that lowers φ, if any does. */
  readonly point?: LinePoint;
  readonly failure?: SearchFailure;
}

/** Enough to bisect an interval down to float64's resolution. */
const MAX_PROBES = 60;
/** Each retry at least triples the allowance for noise. */
const MAX_NOISE_RETRIES = 4;
/** Interpolation converges superlinearly, so later probes would add nothing. */
const MAX_POLISHES = 3;
/** φ passes for a parabola if it misses one by less than this share of the promised decrease. */
const PARABOLA_MISFIT = 1e-4;
/** Slopes within this share of each other leave no room for a rise in value between them. */
const STEADY_SLOPE = 0.3;
/** Errors per unit step within this share of each other are proportional to the step. */
const PROPORTIONAL = 0.2;
/** The least width of a bracket, over its step. There is no minimum to locate against a wall. */
const FINEST_WIDTH = { wall: 1e-7, minimum: 1e-12 };
/** Polishing ends at this |φ′(α) / φ′(0)|. */
const POLISHED_SLOPE = { never: Infinity, parabolas: Infinity, roughly: 1e-2, always: 1e-4 };

/**
 * Finds a step that meets the Wolfe conditions. Where the decrease is lost in the noise of the
 * values, it is judged by the slope, as in Hager and Zhang's approximate Wolfe conditions. Unlike
 * theirs, the allowance for noise is measured and not fixed.
 */
export function* findWolfeStep(
  line: Line,
  firstStep: number,
  rules: SearchRules,
  noise: ValueNoise,
): Task<SearchOutcome> {
  for (let retries = 0; ; retries++) {
    const search = new Search(line, rules, noise);
    const outcome = yield* search.run(firstStep);
    const shouldRetry = outcome.failure === 'gradient-mismatch' && retries < MAX_NOISE_RETRIES;
    if (!shouldRetry || !search.blameNoise()) return outcome;
  }
}

class Search {
  private readonly trials: LinePoint[] = [];
  /** Consecutive trials that are too high although the slope is steadily down. */
  private contradictions: LinePoint[] = [];

  constructor(
    private readonly line: Line,
    private readonly rules: SearchRules,
    private readonly noise: ValueNoise,
  ) {}

  *run(firstStep: number): Task<SearchOutcome> {
    const { line, noise, trials } = this;
    trials.push(yield* line.probe(firstStep));
    const { origin } = line;
    if (!(origin.slope < 0)) return { failure: 'no-step' };
    const bracket = new Bracket(origin);
    let best: LinePoint | undefined;
    let polishes = 0;
    for (;;) {
      const trial = trials[trials.length - 1];
      if (trials.length > 1) noise.observe(origin, trials[trials.length - 2], trial);
      if (this.isAcceptable(trial) && !(best && Math.abs(best.slope) < Math.abs(trial.slope))) {
        best = trial;
      }
      if (best && !this.deservesPolish(best, polishes++)) return { point: best };
      this.noteContradiction(trial, bracket.low);
      bracket.add(trial, this.hasDecreased(trial));
      const failure = this.diagnose(bracket);
      if (failure) return best ? { point: best } : this.salvage(bracket.low, failure);
      const step = Math.max(bracket.nextStep(noise.at(origin.value)), this.leastStep(bracket));
      trials.push(yield* line.probe(Math.min(step, line.horizon)));
    }
  }

  /** After a mismatch: raises the allowance for noise, unless the gradient is the likelier fault. */
  blameNoise(): boolean {
    const { origin } = this.line;
    const [far, near] = this.contradictions.slice(-2);
    // Noise keeps its size as the step shrinks; the error of a wrong gradient shrinks in proportion.
    const ratio =
      trapezoidError(origin, near) / near.step / (trapezoidError(origin, far) / far.step);
    const isProportional = Math.abs(ratio - 1) < PROPORTIONAL && near.value !== origin.value;
    if (this.rules.suspectsGradient && isProportional) return false;
    const error = Math.max(...this.contradictions.map((trial) => this.excess(trial)));
    return this.noise.explain(error + this.noise.at(origin.value), origin.value);
  }

  /** By how much a trial misses sufficient decrease, beyond the noise. */
  private excess({ step, value, promised }: LinePoint): number {
    const { origin } = this.line;
    const target = origin.value + this.rules.delta * Math.min(0, promised ?? step * origin.slope);
    return value - this.noise.ceiling(target, origin.value);
  }

  private hasDecreased(trial: LinePoint): boolean {
    return isFinitePoint(trial) && this.excess(trial) <= 0;
  }

  private isAcceptable(trial: LinePoint): boolean {
    const { delta, strong } = this.rules;
    const sigma = this.trials.length > 1 ? this.rules.laterSigma : this.rules.sigma;
    const { origin } = this.line;
    const descent = -origin.slope;
    if (!this.hasDecreased(trial) || trial.slope < -sigma * descent) return false;
    // The minimum of a projected path may be at a kink, where no slope is small.
    if (strong && trial.promised === undefined && trial.slope > sigma * descent) return false;
    const isClearDecrease = this.excess(trial) <= -2 * this.noise.at(origin.value);
    return isClearDecrease || trial.slope <= (1 - 2 * delta) * descent;
  }

  private deservesPolish(point: LinePoint, polishes: number): boolean {
    const { origin, resolution } = this.line;
    const inexactness = Math.abs(point.slope / origin.slope);
    if (point.promised !== undefined) return false;
    if (this.rules.polish === 'never' || inexactness * point.step <= resolution) return false;
    const allowance = PARABOLA_MISFIT * point.step * -origin.slope + this.noise.at(origin.value);
    if (this.trials.length === 1 && trapezoidError(origin, point) <= allowance) return true;
    return polishes < MAX_POLISHES && inexactness > POLISHED_SLOPE[this.rules.polish];
  }

  private noteContradiction(trial: LinePoint, low: LinePoint): void {
    if (!isFinitePoint(trial) || this.hasDecreased(trial) || trial.promised !== undefined) return;
    const isSteady = Math.abs(trial.slope - low.slope) <= -STEADY_SLOPE * low.slope;
    this.contradictions = isSteady ? [...this.contradictions, trial] : [];
  }

  /** Why the search cannot go on, if it cannot. */
  private diagnose({ low, high, width }: Bracket): SearchFailure | undefined {
    const { resolution, horizon } = this.line;
    if (low.step >= horizon) return 'unbounded';
    // Three in a row, so that one unlucky rounding error is not taken for a wrong gradient.
    if (this.contradictions.length >= 3) return 'gradient-mismatch';
    // A wall is the edge of the objective's domain.
    const isWall = high !== undefined && !isFinitePoint(high);
    const finest = Math.max(resolution, FINEST_WIDTH[isWall ? 'wall' : 'minimum'] * low.step);
    if (width > finest && this.trials.length < MAX_PROBES) return undefined;
    if (isWall) return high.value === -Infinity && low.step > 0 ? 'unbounded' : 'non-finite';
    return this.contradictions.length >= 2 ? 'gradient-mismatch' : 'no-step';
  }

  private leastStep({ low, width }: Bracket): number {
    return low.step + Math.min(this.line.resolution, width) / 2;
  }

  private salvage(low: LinePoint, failure: SearchFailure): SearchOutcome {
    const { value } = this.line.origin;
    const helps = failure === 'gradient-mismatch' ? low.value < value : low.value <= value;
    return { point: low.step > this.line.resolution && helps ? low : undefined, failure };
  }
}
