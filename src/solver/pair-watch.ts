import type { Settings } from './options.js';
import { clearDirection, type State } from './state.js';

/** Enough searches that a few hard ones do not decide. */
const WINDOW = 24;
/** A search of the plain iteration takes about this many evaluations. */
const PLAIN_EVALUATIONS = 2.5;

/**
 * Along a barrier the curvature changes faster than pairs can follow, and their steps need long
 * searches. They then save nothing, so the plain iteration takes over for a while.
 */
export class PairWatch<V> {
  private readonly withPairs: Settings;
  private searches = 0;
  private evaluations = 0;

  constructor(private readonly state: State<V>) {
    this.withPairs = state.settings;
  }

  /** Notes the evaluations of a line search. */
  observe(evaluations: number): void {
    const { state, withPairs } = this;
    this.evaluations += evaluations;
    if (!withPairs.plain || ++this.searches < WINDOW) return;
    const hadPairs = state.settings === withPairs;
    const havePaid = this.evaluations <= PLAIN_EVALUATIONS * WINDOW;
    [this.searches, this.evaluations] = [0, 0];
    if (hadPairs && havePaid) return;
    state.settings = hadPairs ? { ...withPairs, ...withPairs.plain } : withPairs;
    state.inverseHessian.memory = state.settings.memory;
    state.inverseHessian.reset();
    clearDirection(state);
  }
}
