import { DataError } from '../core/errors.js';
import { columnMoments } from '../glm/statistics.js';
import { type Estimator, wasInterrupted } from './estimator.js';
import type { GridOptions, PenaltyValues } from './options.js';
import type { Estimate, Regularization } from './types.js';

/** The weakest penalty depends on the smallest column, so rare columns must be in the sample. */
const SAMPLED_ENTRIES = 1e6;
/** How far the weakest penalty lies below the point where it starts to matter. */
const DEPTH = 1e-3;
/** The strongest l2, over the Hessian's trace: the weights then shrink at least tenfold. */
const HEIGHT = 10;
/** At the threshold itself, rounding would decide whether a weight is zero. */
const CLEAR_OF_ROUNDING = 1.0001;
/** Below this share of a column's mean square, its variance is rounding. */
const CONSTANT = 1e-12;

/** Fits a model at each penalty, starting from the one before. An interrupted fit is the last. */
export async function fitPath<V>(
  estimator: Estimator<V>,
  options: GridOptions,
): Promise<Estimate[]> {
  const path: Estimate[] = [];
  for (const penalty of await penaltyGrid(estimator, options)) {
    const fit = await estimator.solve(penalty, path.at(-1));
    path.push(fit);
    if (wasInterrupted(fit)) break;
  }
  return path;
}

/** The penalties of a path: given ones in their order, automatic ones from the strongest down. */
export async function penaltyGrid<V>(
  estimator: Estimator<V>,
  options: GridOptions,
): Promise<Regularization[]> {
  const { l1Ratio, steps = 20 } = options;
  const { l1 = l1Ratio === undefined ? 0 : 'auto' } = options;
  const { l2 = options.l1 === undefined || l1Ratio !== undefined ? 'auto' : 0 } = options;
  if (l1Ratio !== undefined && (l1 !== 'auto' || l2 !== 'auto')) {
    throw new RangeError("Option 'l1Ratio' sets both 'l1' and 'l2'. Leave out either it or them.");
  }
  if (l1 !== 'auto' && l2 !== 'auto') {
    if (options.steps === undefined) return paired(l2, l1);
    throw new RangeError(
      "Option 'steps' needs 'l1' or 'l2' to be 'auto'. Set one, or leave it out.",
    );
  }
  if (Array.isArray(l1) || Array.isArray(l2)) {
    throw new RangeError(
      "One of 'l1' and 'l2' is 'auto', so the other must be 'auto' or a number.",
    );
  }
  if (l1 !== 'auto') return paired(await ridgeGrid(estimator, steps), l1);
  if (l1Ratio === 0) return paired(await ridgeGrid(estimator, steps), 0);
  const lasso = await lassoGrid(estimator, steps);
  const ratio = l1Ratio ?? 0.5;
  return paired(l2 === 'auto' ? lasso.map((value) => (value * (1 - ratio)) / ratio) : l2, lasso);
}

type Given = Exclude<PenaltyValues, 'auto'>;

function paired(l2: Given, l1: Given): Regularization[] {
  const lengths = [l2, l1].flatMap((values) => (typeof values === 'number' ? [] : values.length));
  if (lengths.length === 2 && lengths[0] !== lengths[1]) {
    throw new RangeError(
      `Option 'l2' has ${lengths[0]} values, but 'l1' has ${lengths[1]}. They are taken in pairs: give as many of each, or one number.`,
    );
  }
  const at = (values: Given, step: number): number =>
    typeof values === 'number' ? values : values[step];
  return Array.from({ length: lengths[0] ?? 1 }, (_, step) => ({
    l2: at(l2, step),
    l1: at(l1, step),
  }));
}

/** From well above the loss's greatest curvature in the weights to well below its least. */
async function ridgeGrid<V>(estimator: Estimator<V>, steps: number): Promise<number[]> {
  const { total, least } = await columnVariances(estimator);
  const { loss, targets } = estimator.response;
  const curvature = loss.curvature(() => targets.reduce((sum, y) => sum + y, 0) / targets.length);
  const weakest = DEPTH * Math.min(least, total / estimator.design.rows);
  return geometric(HEIGHT * curvature * total, curvature * weakest, steps);
}

/** From the least l1 that zeroes every weight, down far enough for the smallest column to enter. */
async function lassoGrid<V>(estimator: Estimator<V>, steps: number): Promise<number[]> {
  const { design, glm, sampleWeights } = estimator;
  // With nothing to explain, every penalty gives the same model.
  const strongest =
    CLEAR_OF_ROUNDING * (await glm.largestL1(sampleWeights, estimator.columnOptions)) || 1;
  if (!Number.isFinite(strongest)) {
    throw new DataError(
      (say) =>
        `The loss has no finite slope at zero weights. Give ${say.option('l1', "'")} as an array.`,
    );
  }
  if (design.columns >= design.rows) return geometric(strongest, DEPTH * strongest, steps);
  const { least, most } = await columnVariances(estimator);
  return geometric(strongest, DEPTH * strongest * Math.sqrt(least / most), steps);
}

/** Their sum, and the extremes of a variance over its column's density: a rare word is not small. */
async function columnVariances<V>({
  design,
  response,
}: Estimator<V>): Promise<{ total: number; least: number; most: number }> {
  const X = await design.sample(SAMPLED_ENTRIES);
  let [total, least, most] = [0, Infinity, 0];
  for (const { count, sum, squares } of columnMoments(X).sort((a, b) => a.column - b.column)) {
    const deviations = squares - (response.intercept ? sum ** 2 / X.rows : 0);
    if (deviations <= CONSTANT * squares) continue;
    total += deviations / X.rows;
    least = Math.min(least, deviations / count);
    most = Math.max(most, deviations / count);
  }
  return total > 0 ? { total, least, most } : { total: 1, least: 1, most: 1 };
}

function geometric(first: number, last: number, steps: number): number[] {
  return Array.from({ length: steps }, (_, step) => first * (last / first) ** (step / (steps - 1)));
}
