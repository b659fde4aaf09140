import { DataError } from '../core/errors.js';
import type { Response } from '../glm/device.js';
import { columnSpread } from './column-spread.js';
import type { GridOptions, PenaltyValues } from './options.js';
import type { Problem } from './problem.js';
import type { Penalty } from './types.js';

const SAMPLED_ENTRIES = 1e6;
/** How far the weakest penalty lies below the point where it starts to matter. */
const DEPTH = 1e-3;
/** At the threshold itself, rounding would decide whether a weight is zero. */
const CLEAR_OF_ROUNDING = 1.0001;

/** The penalties of a path: given ones in their order, automatic ones from the strongest down. */
export async function penaltyGrid<V>(
  problem: Problem<V>,
  options: GridOptions,
): Promise<Penalty[]> {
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
  if (l1 !== 'auto') return paired(await ridgeGrid(problem, steps), l1);
  if (l1Ratio === 0) return paired(await ridgeGrid(problem, steps), 0);
  const lasso = await lassoGrid(problem, steps);
  const ratio = l1Ratio ?? 0.5;
  return paired(l2 === 'auto' ? lasso.map((value) => (value * (1 - ratio)) / ratio) : l2, lasso);
}

type Given = Exclude<PenaltyValues, 'auto'>;

function paired(l2: Given, l1: Given): Penalty[] {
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
async function ridgeGrid<V>({ design, response }: Problem<V>, steps: number): Promise<number[]> {
  const { total, least } = columnSpread(await design.sample(SAMPLED_ENTRIES), response.intercept);
  const curvature = lossCurvature(response);
  const weakest = DEPTH * Math.min(least, total / design.rows);
  return geometric(10 * curvature * total, curvature * weakest, steps);
}

/** From the least l1 that zeroes every weight, down far enough for the smallest column to enter. */
async function lassoGrid<V>(problem: Problem<V>, steps: number): Promise<number[]> {
  const { design, response, regression, shares } = problem;
  // With nothing to explain, every penalty gives the same model.
  const strongest = CLEAR_OF_ROUNDING * (await regression.largestL1(shares)) || 1;
  if (!Number.isFinite(strongest)) {
    throw new DataError(
      (say) =>
        `The loss has no finite slope at zero weights. Give ${say.option('l1', "'")} as an array.`,
    );
  }
  if (design.columns >= design.rows) return geometric(strongest, DEPTH * strongest, steps);
  const { least, most } = columnSpread(await design.sample(SAMPLED_ENTRIES), response.intercept);
  return geometric(strongest, DEPTH * strongest * Math.sqrt(least / most), steps);
}

/** A typical second derivative of the loss in the margin. */
function lossCurvature<V>({ loss, targets }: Response<V>): number {
  if (loss.kind === 'logistic' || loss.kind === 'softmax') return 0.25;
  if (loss.kind !== 'poisson') return 1;
  return targets.reduce((sum, count) => sum + count, 0) / targets.length || 1;
}

function geometric(first: number, last: number, steps: number): number[] {
  return Array.from({ length: steps }, (_, step) => first * (last / first) ** (step / (steps - 1)));
}
