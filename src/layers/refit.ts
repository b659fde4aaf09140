import type { Termination } from '../core/result.js';
import type { DataSource } from './data-source.js';
import { Descent, type Fit, isStopRequested } from './descent.js';
import type { FitModelResult } from './fit-options.js';

/**
 * A refit's steps are this share of those that led to the best weights, up to a limit. Where those were
 * few, stopping early did more against overfitting than the penalty, and a long refit would undo that.
 */
const STEPS = { share: 2 / 3, most: 40 };
/** Ends the solver's run, and is then reworded. */
const DONE: Termination = { status: 'max-iterations', message: '' };

/** Goes on from the weights that l2: 'auto' chose, on the training and validation rows together. */
export async function refit(
  fit: Fit,
  all: DataSource,
  validationRows: number,
  chosen: FitModelResult,
): Promise<FitModelResult> {
  const { l2 = 0, bestIteration = 0, history } = chosen;
  const { budget, options } = fit;
  const isFinished = chosen.status === 'early-stopped' || chosen.converged;
  if (!isFinished || bestIteration === 0 || (await isStopRequested(fit)) || budget.exhaustion())
    return chosen;
  const last = budget.iterations + Math.min(Math.ceil(STEPS.share * bestIteration), STEPS.most);
  // The same prior on the weights, against more rows.
  const weaker = l2 * (1 - validationRows / all.rows);
  const descent = new Descent(fit, all, weaker);
  try {
    await descent.start();
    const termination = await descent.run(async (progress) => {
      history.push({ loss: progress.value });
      options.onIteration?.(progress);
      return progress.iteration >= last ? DONE : undefined;
    });
    const outcome = descent.finish(termination);
    const steps = outcome.iterations - chosen.iterations;
    const story = `The validation loss was lowest at step ${bestIteration}, and the model went on from there for ${steps} steps on all rows.`;
    const result = { ...chosen, ...outcome, l2: weaker };
    return termination === DONE
      ? { ...result, status: 'early-stopped', message: story }
      : { ...result, message: `${outcome.message} ${story}` };
  } finally {
    descent.dispose();
  }
}
