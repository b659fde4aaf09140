import { Budget } from '../core/budget.js';
import type { Termination } from '../core/result.js';
import type { Settings } from '../solver/options.js';
import type { Fit } from './data-term.js';

/** Several runs of the solver that make one fit, with one set of limits and one count of progress. */
export class Rounds {
  private readonly budget: Budget;

  constructor(private readonly settings: Settings) {
    this.budget = new Budget(settings);
  }

  /** Runs the solver on what is left of the limits. A termination on a limit names the whole of it. */
  async play(round: (settings: Settings) => Promise<Fit>): Promise<Fit> {
    const { budget } = this;
    const fit = await round(this.remaining());
    budget.iterations += fit.result.iterations;
    budget.functionEvaluations += fit.result.functionEvaluations;
    budget.gradientEvaluations += fit.result.gradientEvaluations;
    const termination = isCutShort(fit.result) ? budget.exhaustion() : undefined;
    return { ...fit, result: this.result({ ...fit.result, ...termination }) };
  }

  /** The result of the whole fit. */
  result(end: Termination & { value: number; gradientNorm: number }): Fit['result'] {
    const { iterations, functionEvaluations, gradientEvaluations } = this.budget;
    const converged = end.status === 'converged';
    return { ...end, converged, iterations, functionEvaluations, gradientEvaluations };
  }

  private remaining(): Settings {
    const { settings, budget } = this;
    const { onIteration } = settings;
    return {
      ...settings,
      maxIterations: settings.maxIterations - budget.iterations,
      maxEvaluations: settings.maxEvaluations - budget.functionEvaluations,
      maxSeconds: settings.maxSeconds - budget.seconds,
      onIteration:
        onIteration &&
        ((progress) =>
          onIteration({
            ...progress,
            iteration: budget.iterations + progress.iteration,
            functionEvaluations: budget.functionEvaluations + progress.functionEvaluations,
            gradientEvaluations: budget.gradientEvaluations + progress.gradientEvaluations,
            seconds: budget.seconds,
          })),
    };
  }
}

export function isCutShort({ status }: Termination): boolean {
  return status === 'aborted' || status.startsWith('max-');
}
