import type { Status, Termination } from './result.js';

/** The state after an accepted step. */
export interface Progress {
  /** Steps taken so far, from 1. */
  readonly iteration: number;
  readonly value: number;
  readonly gradientNorm: number;
  readonly functionEvaluations: number;
  readonly gradientEvaluations: number;
  readonly seconds: number;
}

export interface Limits {
  readonly maxIterations: number;
  readonly maxEvaluations: number;
  readonly maxSeconds: number;
  readonly signal?: AbortSignal;
}

export const ABORTED: Termination = { status: 'aborted', message: 'The signal aborted the run.' };

export function limitReached(status: Status, option: string, limit: number): Termination {
  return {
    status,
    message:
      `Reached ${option} (${limit}) before converging. Raise it, continue from the point returned, or speed the run up with ` +
      "more 'memory' or a 'preconditioner'.",
  };
}

/** Unwinds a search that has run out of budget; the solver turns it into a result. */
export class Interruption extends Error {
  constructor(readonly termination: Termination) {
    super(termination.message);
  }
}

/** Why a signal has aborted. A cluster's also stands for the time limit. */
function reasonOf({ reason }: AbortSignal): Termination {
  return reason instanceof Interruption ? reason.termination : ABORTED;
}

/** Counts the work of one run, or of several that share their limits. */
export class Budget {
  iterations = 0;
  functionEvaluations = 0;
  gradientEvaluations = 0;
  private readonly startTime = performance.now();
  private isAtStart = true;

  constructor(private readonly limits: Limits) {}

  get seconds(): number {
    return (performance.now() - this.startTime) / 1000;
  }

  /** A run's first evaluation is always allowed, since its result needs a value. */
  startRun(): void {
    this.isAtStart = true;
  }

  /** Counts an evaluation, or interrupts the run. */
  spend(withGradient: boolean): void {
    const termination = this.isAtStart ? undefined : this.exhaustion();
    if (termination) throw new Interruption(termination);
    this.isAtStart = false;
    this.functionEvaluations++;
    if (withGradient) this.gradientEvaluations++;
  }

  /** Counts an accepted step. */
  countStep({ value, gradientNorm }: Pick<Progress, 'value' | 'gradientNorm'>): Progress {
    const { functionEvaluations, gradientEvaluations, seconds } = this;
    const iteration = ++this.iterations;
    return { iteration, value, gradientNorm, functionEvaluations, gradientEvaluations, seconds };
  }

  exhaustion(): Termination | undefined {
    const { signal, maxIterations, maxEvaluations, maxSeconds } = this.limits;
    if (signal?.aborted) return reasonOf(signal);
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
