import type { Settings } from '../solver/options.js';
import { ABORTED, limitReached } from '../solver/termination/messages.js';
import type { Termination } from './result.js';

/** Unwinds a search that has run out of budget; the solver turns it into a result. */
export class Interruption extends Error {
  constructor(readonly termination: Termination) {
    super(termination.message);
  }
}

/** Counts the work of a run against its limits. */
export class Budget {
  iterations = 0;
  functionEvaluations = 0;
  gradientEvaluations = 0;
  private readonly startTime = performance.now();

  constructor(private readonly settings: Settings) {}

  get seconds(): number {
    return (performance.now() - this.startTime) / 1000;
  }

  /** Counts an evaluation, or interrupts the run. The first is always allowed: a result needs it. */
  spend(withGradient: boolean): void {
    const termination = this.functionEvaluations > 0 ? this.exhaustion() : undefined;
    if (termination) throw new Interruption(termination);
    this.functionEvaluations++;
    if (withGradient) this.gradientEvaluations++;
  }

  exhaustion(): Termination | undefined {
    const { signal, maxIterations, maxEvaluations, maxSeconds } = this.settings;
    if (signal?.aborted) return ABORTED;
    if (this.functionEvaluations >= maxEvaluations) {
      return limitReached('max-evaluations', 'maxEvaluations', maxEvaluations);
    }
    if (this.seconds >= maxSeconds) return limitReached('max-time', 'maxSeconds', maxSeconds);
    if (this.iterations >= maxIterations) {
      return limitReached('max-iterations', 'maxIterations', maxIterations);
    }
    return undefined;
  }
}
