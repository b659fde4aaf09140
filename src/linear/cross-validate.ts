import type { SolverOptions } from '../solver/options.js';
import { type Estimator, wasInterrupted } from './estimator.js';
import { assignFolds } from './folds.js';
import type { FoldOptions, GridOptions } from './options.js';
import { penaltyGrid } from './path.js';
import { normalized } from './sample-weights.js';
import type { Estimate, Regularization } from './types.js';

/** How one penalty did on rows that its fits had not seen. */
export interface Score extends Regularization {
  /** The weighted mean loss of every row, each scored while held out. It leaves out the penalty. */
  readonly loss: number;
  /** Of `loss`, from the spread between folds. */
  readonly standardError: number;
  /** Whether every fold's fit converged. */
  readonly converged: boolean;
}

export interface CrossValidation {
  /** Fitted on all the rows, at the penalty with the least held-out loss. */
  readonly estimate: Estimate;
  readonly scores: Score[];
}

/** Chooses a penalty by k-fold cross-validation. */
export async function crossValidate<V>(
  estimator: Estimator<V>,
  options: GridOptions & FoldOptions & Pick<SolverOptions, 'relativeGradientTolerance'>,
): Promise<CrossValidation> {
  const folds = new Folds(estimator, options);
  const grid = await penaltyGrid(estimator, options);
  const scores: Score[] = [];
  let best: { score: Score; fit: Estimate } | undefined;
  // All the folds take each penalty in turn, so an interruption leaves whole scores behind.
  for (const penalty of grid) {
    const { score, fit } = await folds.score(penalty);
    if (!score) return { estimate: cutShort(best?.fit ?? fit, fit, scores, grid), scores };
    scores.push(score);
    if (!best || score.loss < best.score.loss) best = { score, fit };
  }
  // A relative tolerance is measured from the start, and a fold's fit is none that the caller knows.
  const start = options.relativeGradientTolerance === undefined ? best?.fit : undefined;
  return { estimate: await estimator.solve(best?.score ?? grid[0], start), scores };
}

function cutShort(
  best: Estimate,
  last: Estimate,
  scores: Score[],
  grid: Regularization[],
): Estimate {
  const { status } = last.result;
  const message =
    `${status === 'aborted' ? 'The signal' : 'maxSeconds'} ended the cross-validation after ${scores.length} of ${grid.length} penalties. ` +
    'The model is the best so far, fitted without one fold: use it as a warm start to finish it.';
  return { ...best, result: { ...best.result, status, converged: false, message } };
}

class Folds<V> {
  private readonly count: number;
  private readonly assigned: Int32Array;
  /** Each fold's latest fit, from which its next one starts. */
  private readonly fits: Estimate[] = [];

  constructor(
    private readonly estimator: Estimator<V>,
    { folds = 5, seed = 0 }: FoldOptions,
  ) {
    this.count = folds;
    this.assigned = assignFolds(estimator.sampleWeights, estimator.classes, { folds, seed });
  }

  /** The last fold's fit, and the score unless that fit was interrupted. */
  async score(penalty: Regularization): Promise<{ score?: Score; fit: Estimate }> {
    const { estimator, assigned, count, fits } = this;
    const heldOut: { weight: number; total: number }[] = [];
    for (let fold = 0; fold < count; fold++) {
      const training = estimator.sampleWeights.map((s, row) => (assigned[row] === fold ? 0 : s));
      const fit = await estimator.fit(penalty, fits[fold], normalized(training));
      if (wasInterrupted(fit)) return { fit };
      fits[fold] = fit;
      heldOut.push(this.sum(await estimator.glm.rowLosses(fit), fold));
    }
    const loss = heldOut.reduce((sum, { total }) => sum + total, 0);
    const variance = heldOut.reduce(
      (sum, f) => sum + f.weight * (f.total / f.weight - loss) ** 2,
      0,
    );
    const score = {
      ...penalty,
      loss: Number.isNaN(loss) ? Infinity : loss,
      standardError: Math.sqrt(variance / (count - 1)),
      converged: fits.every(({ result }) => result.converged),
    };
    return { score, fit: fits[count - 1] };
  }

  private sum(losses: ArrayLike<number>, fold: number): { weight: number; total: number } {
    const { sampleWeights } = this.estimator;
    let [weight, total] = [0, 0];
    for (let row = 0; row < sampleWeights.length; row++) {
      if (this.assigned[row] !== fold) continue;
      weight += sampleWeights[row];
      total += sampleWeights[row] * losses[row];
    }
    return { weight, total };
  }
}
