import { DataError } from '../core/errors.js';
import { columnVariances, lossCurvature, weightedRows } from './curvature.js';
import { type Estimator, wasInterrupted } from './estimator.js';
import type { GridOptions, PenaltyValues } from './options.js';
import type { Estimate, Regularization } from './types.js';

/** How far the weakest penalty lies below the point where it starts to matter. */
const DEPTH = 1e-3;
/** The strongest l2, over the Hessian's trace: the weights then shrink at least tenfold. */
const HEIGHT = 10;
/** At the threshold itself, rounding would decide whether a weight is zero. */
const CLEAR_OF_ROUNDING = 1.0001;
/** An l2 of this share of a column's curvature shrinks its weight by a hundredth. */
const SLIGHT = 1e-2;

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

/** Whether the grid is chosen from the data. */
export function isAutomatic({ l2, l1, l1Ratio }: GridOptions): boolean {
  return l1Ratio !== undefined || (l2 ?? l1) === undefined || l2 === 'auto' || l1 === 'auto';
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
  const ratio = l1Ratio ?? 0.5;
  const l2PerL1 = l2 === 'auto' ? (1 - ratio) / ratio : 0;
  const lasso = await lassoGrid(estimator, steps, l2PerL1);
  return paired(l2 === 'auto' ? lasso.map((value) => value * l2PerL1) : l2, lasso);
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
  const { total, least } = await columnVariances(estimator, 1);
  const curvature = await lossCurvature(estimator);
  const weakest = DEPTH * Math.min(least, total / (await weightedRows(estimator)));
  return geometric(HEIGHT * curvature * total, curvature * weakest, steps);
}

/** From the least l1 that zeroes every weight, down far enough for the smallest column to enter. */
async function lassoGrid<V>(
  estimator: Estimator<V>,
  steps: number,
  l2PerL1: number,
): Promise<number[]> {
  const { glm, sampleWeights, columnOptions } = estimator;
  const largest = await glm.largestL1(sampleWeights, columnOptions);
  if (!Number.isFinite(largest)) {
    throw new DataError(
      (say) =>
        `The loss has no finite slope at zero weights. Give ${say.option('l1', "'")} as an array.`,
    );
  }
  // With nothing to explain, every penalty gives the same model.
  const strongest = CLEAR_OF_ROUNDING * largest || 1;
  let weakest = DEPTH * strongest;
  if (estimator.stored.columns < (await weightedRows(estimator))) {
    const { least, most } = await columnVariances(estimator, 2);
    weakest *= Math.sqrt(least / most);
  }
  if (l2PerL1 > 0) {
    // l1 has the units of y and l2 does not, so with a large y the grid must go on until l2 is slight.
    const { least } = await columnVariances(estimator, 1);
    weakest = Math.min(weakest, (SLIGHT * (await lossCurvature(estimator)) * least) / l2PerL1);
  }
  return geometric(strongest, weakest, steps);
}

function geometric(first: number, last: number, steps: number): number[] {
  return Array.from({ length: steps }, (_, step) => first * (last / first) ** (step / (steps - 1)));
}
