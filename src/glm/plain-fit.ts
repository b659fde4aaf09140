// A smooth fit to X as it is, by whichever route takes the least work.

import type { Device } from '../device/contract.js';
import { resolveSettings, type Settings, type SolverOptions } from '../solver/options.js';
import { DataTerm, type Fit, type Variant, widthOf } from './data-term.js';
import type { Coefficients, Design, Response } from './device.js';
import { Holdings } from './holdings.js';
import { ridgeCertificate, typicalCurvature } from './loss-facts.js';
import { withMemory } from './memory.js';
import { ridge } from './penalties.js';
import { evenOutColumns, evenOutMeanRow } from './preconditioners.js';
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
  readonly squaredMeanRow: number;
  readonly meanSquaredRow: number;
  readonly options: Omit<SolverOptions, 'preconditioner'>;
}

/** Below this many entries, going on to the limit of the precision costs next to nothing. */
const SMALL = 2 ** 16;
/** The row space keeps two vectors for each one, so it must be this much smaller to pay. */
const WIDE = 4;
/** With more rows, a diagonal preconditioner, which the row space cannot have, saves more. */
const MOST_SPANNED_ROWS = 2 ** 16;

export async function fitPlain<V>(holdings: Holdings<V>, problem: PlainProblem<V>): Promise<Fit> {
  const { design, response, shares, l2, entries, options, verdict, precondition } = problem;
  const { device } = holdings;
  const stopsEarly = entries > SMALL && device.precision === 'float32';
  const isSolved = stopsEarly ? ridgeCertificate(response, l2, problem.squaredMeanRow) : undefined;
  const rounds = new Rounds(resolveSettings(options));
  let { start } = problem;
  if (suitsRowSpace(problem)) {
    const pairs = withMemory(device, options, entries / (2 * design.rows));
    const fit = await rounds.play((left) =>
      fitInRowSpace(device, problem, isSolved, { ...left, ...pairs }),
    );
    // In float32, Xᵀa can stray from its margins, so the weights themselves get the last word.
    const isFinal = fit.result.converged && device.precision === 'float64';
    if (isFinal || isCutShort(fit.result)) return fit;
    start = fit;
  }
  const term = new DataTerm(holdings, response, shares);
  const variant = {
    X: design.matrix(),
    penalties: l2 > 0 ? [ridge<V>(l2)] : [],
    isSolved,
    precondition: precondition ?? (await choosePreconditioner(holdings, problem)),
    verdict,
  };
  const pairs = withMemory(device, options, entries / design.columns);
  return rounds.play((left) => term.minimize(variant, start, { ...left, ...pairs }));
}

function suitsRowSpace<V>(problem: PlainProblem<V>): boolean {
  const { design, response, l2, entries, isCold, precondition, options } = problem;
  const isSpanned = l2 > 0 && isCold && !precondition && response.loss.kind !== 'custom';
  // A second round would measure a relative tolerance from the wrong start.
  const allowsRounds = options.relativeGradientTolerance === undefined;
  return entries > SMALL && isWide(design) && isSpanned && allowsRounds;
}

async function choosePreconditioner<V>(
  holdings: Holdings<V>,
  { design, response, shares, l2, entries, squaredMeanRow, meanSquaredRow }: PlainProblem<V>,
): Promise<Variant<V>['precondition']> {
  const { rows, columns } = design;
  const isThin = entries <= (rows * columns) / 10;
  // Scaling would take the iteration out of the span of the rows.
  if (entries <= SMALL || isWide(design)) return undefined;
  if (!isThin && squaredMeanRow < meanSquaredRow / 10) return undefined;
  const stiffness = {
    sample: await design.sample(Math.max(SMALL, entries / 32)),
    ridge: l2 / typicalCurvature(response, shares),
    width: widthOf(response),
  };
  return isThin ? evenOutColumns(holdings, stiffness) : evenOutMeanRow(holdings, stiffness);
}

function isWide({ rows, columns }: { rows: number; columns: number }): boolean {
  return columns >= WIDE * rows && rows <= MOST_SPANNED_ROWS;
}

function fitInRowSpace<V>(
  device: Device<V>,
  { design, response, shares, l2, start }: PlainProblem<V>,
  isSolved: Variant<V>['isSolved'],
  settings: Settings,
): Promise<Fit> {
  const space = new RowSpace(device, design.matrix(), widthOf(response));
  return Holdings.during(space, (holdings) => {
    // Built-in losses take any kind of vector.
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
