import { onAny } from '../cluster/peers.js';
import { borrowRows } from '../glm/precise.js';
import type { SolverOptions } from '../solver/options.js';
import { type Estimator, wasInterrupted } from './estimator.js';
import { assignFoldsOn } from './folds.js';
import { lossesAt, setMargins } from './held-out.js';
import type { FoldOptions, GridOptions } from './options.js';
import { isAutomatic, penaltyGrid } from './path.js';
import { normalized } from './sample-weights.js';
import type { Estimate, Regularization, Score } from './types.js';

export interface CrossValidation {
  /** Fitted on all the rows, at the penalty with the least held-out loss. */
  readonly estimate: Estimate;
  readonly scores: Score[];
}

/** A grid stops growing when a step gains less than this share of the loss's standard error… */
const SLIGHT_GAIN = 1e-3;
/** …or, where there is no noise, of all that the path has gained. */
const ROUNDING_GAIN = 1e-12;
/** The folds' sample weights are kept between penalties up to this many numbers in all: 256 MiB. */
const MOST_KEPT_WEIGHTS = 2 ** 25;

/** Chooses a penalty by k-fold cross-validation. */
export async function crossValidate<V>(
  estimator: Estimator<V>,
  options: GridOptions & FoldOptions & Pick<SolverOptions, 'relativeGradientTolerance'>,
): Promise<CrossValidation> {
  const folds = await Folds.create(estimator, options);
  const grid = await penaltyGrid(estimator, options);
  const planned = grid.length;
  const mostSteps = isAutomatic(options) ? 2 * planned : planned;
  const { scores } = estimator;
  let best: { score: Score; fit?: Estimate } | undefined;
  // All the folds take each penalty in turn, so an interruption leaves whole scores behind.
  for (const [step, penalty] of grid.entries()) {
    let fit: Estimate | undefined;
    // A checkpoint has the scores of the first penalties.
    if (step === scores.length) {
      const scored = await folds.score(penalty);
      fit = scored.fit;
      if (!scored.score) return { estimate: cutShort(best?.fit ?? fit, fit, scores, grid), scores };
      scores.push(scored.score);
    }
    const score = scores[step];
    if (!best || score.loss < best.score.loss) best = { score, fit };
    const isBestLast = best.score === score && step + 1 === grid.length;
    if (
      isBestLast &&
      grid.length < mostSteps &&
      (grid.length === planned || isGaining(scores.slice(0, step + 1)))
    ) {
      grid.push(nextPenalty(grid));
    }
  }
  // A relative tolerance is measured from the start, and a fold's fit is none that the caller knows.
  const start = options.relativeGradientTolerance === undefined ? best?.fit : undefined;
  return { estimate: await estimator.solve(best?.score ?? grid[0], start), scores };
}

function isGaining(scores: readonly Score[]): boolean {
  const [before, { loss, standardError }] = scores.slice(-2);
  const wholeGain = Number.isFinite(scores[0].loss) ? scores[0].loss - loss : 0;
  return before.loss - loss > Math.max(SLIGHT_GAIN * standardError, ROUNDING_GAIN * wholeGain);
}

/** Continues a geometric grid. A penalty that is held stays as it is. */
function nextPenalty(grid: readonly Regularization[]): Regularization {
  const [before, last] = grid.slice(-2);
  const next = (name: 'l2' | 'l1'): number =>
    last[name] && last[name] * (last[name] / before[name]);
  return { l2: next('l2'), l1: next('l1') };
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

interface Fold {
  /** The rows held out, and the sum of their weights. */
  readonly rows: Int32Array;
  readonly weight: number;
  /** The same array for each penalty, so that a route can keep what it derives from it. */
  training?: Float64Array;
  /** The latest fit, from which the next one starts. */
  fit?: Estimate;
}

class Folds<V> {
  /** Each row's, from the fit that held it out. */
  private readonly margins: Float64Array;

  static async create<V>(
    estimator: Estimator<V>,
    { folds = 5, seed = 0 }: FoldOptions,
  ): Promise<Folds<V>> {
    const { sampleWeights, classes, peers } = estimator;
    const assigned = await assignFoldsOn(peers, sampleWeights, classes, { folds, seed });
    const members = Array.from({ length: folds }, (): number[] => []);
    for (let row = 0; row < assigned.length; row++) {
      if (assigned[row] >= 0) members[assigned[row]].push(row);
    }
    const weights = await peers.sum(
      Float64Array.from(members, (rows) => rows.reduce((sum, row) => sum + sampleWeights[row], 0)),
    );
    return new Folds(
      estimator,
      members.map((rows, fold) => ({ rows: new Int32Array(rows), weight: weights[fold] })),
    );
  }

  private constructor(
    private readonly estimator: Estimator<V>,
    private readonly folds: Fold[],
  ) {
    this.margins = new Float64Array(estimator.response.targets.length);
  }

  /** The last fold's fit, and the score unless that fit was interrupted. */
  async score(penalty: Regularization): Promise<{ score?: Score; fit: Estimate }> {
    const { estimator, folds, margins } = this;
    const { design, device, response, sampleWeights } = estimator;
    const X = await borrowRows(design);
    const fits: Estimate[] = [];
    for (const fold of folds) {
      const fit = await estimator.fit(penalty, fold.fit, await this.training(fold));
      if (wasInterrupted(fit)) return { fit };
      fold.fit = fit;
      fits.push(fit);
      setMargins(margins, fold.rows, X(), fit, response.offsets);
    }
    const losses = await lossesAt(margins, response, device);
    const totals = Float64Array.from(folds, ({ rows }) => {
      let total = 0;
      for (const row of rows) total += sampleWeights[row] * losses[row];
      return total;
    });
    await estimator.peers.sum(totals);
    const loss = totals.reduce((sum, total) => sum + total);
    const variance = folds.reduce(
      (sum, { weight }, fold) => sum + weight * (totals[fold] / weight - loss) ** 2,
      0,
    );
    const score = {
      ...penalty,
      loss: Number.isNaN(loss) ? Infinity : loss,
      standardError: Math.sqrt(variance / (folds.length - 1)),
      converged: fits.every(({ result }) => result.converged),
    };
    return { score, fit: fits[folds.length - 1] };
  }

  private async training(fold: Fold): Promise<Float64Array> {
    if (fold.training) return fold.training;
    const { peers } = this.estimator;
    const weights = this.estimator.sampleWeights.slice();
    for (const row of fold.rows) weights[row] = 0;
    const training = await normalized(weights, peers);
    if (!(await onAny(peers, this.folds.length * weights.length > MOST_KEPT_WEIGHTS)))
      fold.training = training;
    return training;
  }
}
