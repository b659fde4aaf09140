// A smooth fit to X as it is, by whichever route takes the least work.
import type { PointSummary } from '../solver/objective.js';
import { resolveSettings, type Settings, type SolverOptions } from '../solver/options.js';
import { DataTerm, type Fit, repeatEach, type Variant, widthOf } from './data-term.js';
import type { Coefficients, Design, Device, Response } from './device.js';
import { Holdings } from './holdings.js';
import { jacobiDiagonal } from './jacobi.js';
import { ridgeCertificate, typicalCurvature } from './loss-facts.js';
import { ridge } from './penalties.js';
import { isCutShort, Rounds } from './rounds.js';
import { RowSpace, type Spanned } from './row-space.js';

export interface PlainProblem<V> extends Pick<Variant<V>, 'precondition' | 'verdict'> {
  readonly design: Design<V>;
  readonly response: Response<V>;
  readonly shares: Float64Array;
  readonly l2: number;
  readonly start: Coefficients;
  /** Whether the weights start at zero. */
  readonly isCold: boolean;
  /** Estimates. */
  readonly entries: number;
  readonly meanSquaredRow: number;
  readonly options: Omit<SolverOptions, 'preconditioner'>;
}

/** Below this many entries, going on to the limit of the precision costs next to nothing. */
const SMALL = 2 ** 16;
/** The row space keeps two vectors for each one, so it must be this much smaller to pay. */
const WIDE = 4;
/** With more rows, a diagonal preconditioner, which the row space cannot have, saves more. */
const MOST_SPANNED_ROWS = 2 ** 16;
const MOST_PAIRS = 30;
/** A pair costs about as much as this many entries of X for each number of a vector. */
const PAIR_COST = 8;

export async function fitPlain<V>(holdings: Holdings<V>, problem: PlainProblem<V>): Promise<Fit> {
  const { design, response, shares, l2, entries, options, verdict, precondition } = problem;
  const { device } = holdings;
  const isLarge = entries > SMALL;
  const stopsEarly = isLarge && device.precision === 'float32';
  const certificate = ridgeCertificate(response, l2, problem.meanSquaredRow);
  const isSpanned =
    problem.isCold && !precondition && options.relativeGradientTolerance === undefined;
  const usesRowSpace =
    isLarge && l2 > 0 && isWide(design) && isSpanned && certificate !== undefined;
  const length = usesRowSpace ? 2 * design.rows : design.columns;
  const wantsPairs = isLarge && !device.launchesKernels && options.method === undefined;
  const pairs = wantsPairs ? Math.min(Math.floor(entries / (PAIR_COST * length)), MOST_PAIRS) : 0;
  const rounds = new Rounds(resolveSettings({ ...options, memory: options.memory ?? pairs }));
  let { start } = problem;
  if (usesRowSpace) {
    let isCertified = options.gradientTolerance !== undefined;
    const isSolved = (point: PointSummary): boolean => {
      isCertified = certificate(point);
      return isCertified && stopsEarly;
    };
    const fit = await rounds.play((left) => fitInRowSpace(device, problem, isSolved, left));
    if (isCutShort(fit.result) || (fit.result.converged && isCertified)) return fit;
    start = fit;
  }
  const term = new DataTerm(holdings, response, shares);
  const variant = {
    X: design.matrix(),
    penalties: l2 > 0 ? [ridge<V>(l2)] : [],
    isSolved: stopsEarly ? certificate : undefined,
    precondition: precondition ?? (await evenOutFrequencies(holdings, problem)),
    verdict,
  };
  return rounds.play((left) => term.minimize(variant, start, left));
}

/** In a tall sparse X, common columns are far stiffer than rare ones. */
async function evenOutFrequencies<V>(
  holdings: Holdings<V>,
  { design, response, shares, l2, entries }: PlainProblem<V>,
): Promise<Variant<V>['precondition']> {
  const { rows, columns } = design;
  if (entries <= SMALL || isWide(design) || entries > (rows * columns) / 10) return undefined;
  const sample = await design.sample(Math.max(SMALL, entries / 32));
  const diagonal = jacobiDiagonal(sample, l2 / typicalCurvature(response, shares));
  const factors = holdings.vector(repeatEach(diagonal, widthOf(response)));
  return (gradient) => holdings.device.multiply(gradient, factors);
}

function isWide({ rows, columns }: { rows: number; columns: number }): boolean {
  return columns >= WIDE * rows && rows <= MOST_SPANNED_ROWS;
}

function fitInRowSpace<V>(
  device: Device<V>,
  { design, response, shares, l2, start }: PlainProblem<V>,
  isSolved: (point: PointSummary) => boolean,
  settings: Settings,
): Promise<Fit> {
  const space = new RowSpace(device, design.matrix(), widthOf(response));
  return Holdings.during(space, (holdings) => {
    // Only built-in losses have a certificate, and they take any kind of vector.
    const term = new DataTerm(holdings, response as Response<Spanned<V>>, shares);
    const variant = {
      X: space.X,
      penalties: [ridge<Spanned<V>>(l2)],
      isSolved,
      startingWeights: () => space.zeroWeights(),
    };
    return term.minimize(variant, start, settings);
  });
}
