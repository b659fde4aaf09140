// Chooses how to fit. The thresholds are heuristics: each trades time, and none moves the minimum.
import type { Device } from '../device/contract.js';
import { pairsFor, type SolverOptions } from '../solver/options.js';
import { ROWS_PER_COLUMN } from './cholesky/row-sample.js';
import type { ColumnOptions } from './data.js';
import type { Statistics } from './statistics.js';

/** How a linear model was fitted: see docs/regression-method.md. */
export interface Plan {
  readonly device: string;
  readonly precision: 'float32' | 'float64';
  /** The L-BFGS pairs that precondition the iteration. */
  readonly pairs: number;
  readonly preconditioner: 'none' | 'user' | 'cholesky' | 'jacobi' | 'mean-row';
  readonly route:
    | 'direct'
    | 'dual'
    | 'row-space'
    | 'centred'
    | 'standardized'
    | 'whitened'
    | 'working-set';
  /** With a `cluster`, its size. */
  readonly ranks?: number;
}

export interface PlanInput
  extends Pick<SolverOptions, 'memory' | 'method' | 'relativeGradientTolerance'>,
    ColumnOptions {
  readonly device: Pick<Device<unknown>, 'name' | 'precision' | 'launchesKernels'>;
  readonly l1: number;
  /** l2 over the loss's curvature. */
  readonly ridge: number;
  readonly intercept: boolean;
  readonly hasWarmStart?: boolean;
  readonly hasPreconditioner?: boolean;
  readonly hasCustomLoss?: boolean;
  /** The caller's. */
  readonly precision?: 'auto' | 'float32' | 'float64';
  /** The margins of a row. Default 1. */
  readonly width?: number;
}

/** Up to this many entries, a fit to the limit of the precision costs next to nothing. */
export const SMALL = 2 ** 16;
/** Gram-Schmidt takes rows × columns² steps, and a dense copy that must not dwarf X. */
const WHITENING = { columns: 256, steps: 4e9, fill: 4 };
/** In multiplications for each entry of X. A few factors of this cost take as long as the iterations that they save, or those and a scaled copy. */
const CHOLESKY_WORK = { onX: 30, onCopy: 100 };
/** Below this independence, the Hessian's condition number exceeds 100 however it is scaled. */
const COLLINEAR = 0.1;
/** In octaves. Scaling spreads the cluster of curvatures at l2 that makes CG fast on wide or sparse X. */
const TOLERATED_SPREAD = { dense: 1, sparse: 2, wide: 3 };
/** One column this much stiffer than the rest sets the condition number, but hardly moves the spread. */
const HUGE = 1000;
/** Of a row's squared length. A word in every row is an offset too, but a slight one. */
const TOLERATED_OFFSET = { dense: 1 / 1000, sparse: 1 / 4 };
/** Rows shorter than 0.1, or entries above 2³, are out of scale with the intercept's ones. */
const INTERCEPT_SCALE = { leastSquaredRow: 0.01, mostOctaves: 3 };
/** Its vectors come in twos, so must be far shorter; with more rows, Jacobi scaling saves more. */
const ROW_SPACE = { columnsPerRow: 4, rows: 2 ** 16 };
/** With at most one entry in this many, columns differ in curvature by how often they occur. */
const THIN = 10;
/** Softening costs two products a step, so the mean row must be long, and twice as stiff as the rest. */
const MEAN_ROW = { share: 1 / 10, softening: 1 / 2 };
/** An entry of X in both products of a step, in additions. A cheap line saves no evaluation, only steps. */
const ENTRY_WORK = 2;
/** The corners of the smoothed l1 break conjugacy, and the working set makes pairs cheap. */
export const L1_PAIRS = 20;

/** A costly statistic that is absent is taken to favour the choice that rests on it. */
export function choosePlan(X: Statistics, input: PlanInput): Plan {
  const { device } = input;
  const isFree = input.precision !== 'float32' && !input.hasCustomLoss && !device.launchesKernels;
  const usual = chooseRoute(X, input);
  const hasFactor = isFree && suitsCholesky(X, input, usual);
  const route = hasFactor ? 'direct' : usual;
  const length = route === 'row-space' ? 2 * X.rows : X.columns;
  return {
    device: input.device.name,
    precision:
      hasFactor || (isFree && route === 'whitened') || isBoundedAndCollinear(X, input)
        ? 'float64'
        : device.precision,
    pairs:
      route === 'working-set'
        ? typeof input.memory === 'number'
          ? input.memory
          : L1_PAIRS
        : pairsOver(X.entries, length, input),
    preconditioner: hasFactor
      ? 'cholesky'
      : route === 'direct'
        ? choosePreconditioner(X, input)
        : 'none',
    route,
  };
}

/** The pairs for vectors of this length, beside two passes over so many entries of X. */
export function pairsOver(
  entries: number,
  size: number,
  input: Pick<PlanInput, 'device' | 'memory' | 'method'>,
): number {
  return pairsFor(input, { size, work: ENTRY_WORK * entries, device: input.device });
}

function chooseRoute(X: Statistics, input: PlanInput): Plan['route'] {
  if (input.l1 > 0) return 'working-set';
  if (input.hasPreconditioner) return 'direct';
  // Only a scaling keeps a box a box.
  if (input.bounds) return 'standardized';
  if (isCollinear(X)) return 'whitened';
  if (hasMixedScales(X, input.ridge)) return 'standardized';
  // Scaled alike, the iterates stay in the span of the rows, which for a wide X is small.
  if (input.intercept && clashesWithIntercept(X))
    return X.columns > X.rows ? 'centred' : 'standardized';
  const staysInSpan =
    input.ridge > 0 && !input.hasWarmStart && !input.hasCustomLoss && !input.penaltyFactor;
  // The check on w that follows would measure a relative tolerance from the wrong start.
  const canResume = input.relativeGradientTolerance === undefined;
  // It launches every pass twice.
  const pays = X.entries > SMALL && suitsRowSpace(X) && !input.device.launchesKernels;
  return pays && staysInSpan && canResume ? 'row-space' : 'direct';
}

function isCollinear(X: Statistics): boolean {
  return canWhiten(X) && (X.independence ?? 0) < COLLINEAR;
}

/** Bounds rule out whitening, without which float32 takes a shallow valley for a minimum. */
export function isBoundedAndCollinear(X: Statistics, input: PlanInput): boolean {
  const isOwn = input.hasCustomLoss || input.hasPreconditioner;
  return input.bounds !== undefined && input.l1 === 0 && !isOwn && isCollinear(X);
}

function choosePreconditioner(X: Statistics, input: PlanInput): Plan['preconditioner'] {
  if (input.hasPreconditioner) return 'user';
  if (X.entries <= SMALL || suitsRowSpace(X)) return 'none';
  if (X.entries <= (X.rows * X.columns) / THIN) return 'jacobi';
  const isLong = X.squaredMeanRow >= MEAN_ROW.share * X.meanSquaredRow;
  return isLong && (X.meanRow?.softening ?? 0) < MEAN_ROW.softening ? 'mean-row' : 'none';
}

function suitsCholesky(X: Statistics, input: PlanInput, usual: Plan['route']): boolean {
  const { rows, columns, entries, hasFactor = true } = X;
  const isSmooth = input.l1 === 0 && !input.bounds && (input.width ?? 1) === 1;
  if (!hasFactor || !isSmooth || input.hasPreconditioner || input.method) return false;
  if (entries <= SMALL || rows <= columns) return false;
  // Whitening would cost more still.
  return (
    isCheapToFactor(X, usual === 'direct' ? 'onX' : 'onCopy') ||
    (usual === 'whitened' && X.independence !== undefined)
  );
}

export function isCheapToFactor(
  X: Pick<Statistics, 'rows' | 'columns' | 'entries'>,
  otherwise: keyof typeof CHOLESKY_WORK = 'onX',
): boolean {
  return factorWork(X) <= CHOLESKY_WORK[otherwise] * X.entries;
}

/** In multiplications. The factor's n³/6 run without SIMD. */
export function factorWork({
  rows,
  columns,
  entries,
}: Pick<Statistics, 'rows' | 'columns' | 'entries'>): number {
  const sampled = Math.min(rows, ROWS_PER_COLUMN * columns);
  return (sampled * (entries / rows) ** 2 + columns ** 3) / 2;
}

export function canWhiten({ rows, columns, entries }: Statistics): boolean {
  return (
    columns <= WHITENING.columns &&
    rows * columns ** 2 <= WHITENING.steps &&
    rows * columns <= Math.max(WHITENING.fill * entries, SMALL)
  );
}

function hasMixedScales(X: Statistics, ridge: number): boolean {
  const shape = X.columns > X.rows ? 'wide' : X.storage;
  return (
    X.scaleSpread > TOLERATED_SPREAD[shape] ||
    X.largestMeanSquare > HUGE * 4 ** X.scale ||
    X.hiddenCurvature > ridge
  );
}

function clashesWithIntercept(X: Statistics): boolean {
  return (
    X.offsetSquares > TOLERATED_OFFSET[X.storage] * X.meanSquaredRow ||
    X.meanSquaredRow < INTERCEPT_SCALE.leastSquaredRow ||
    X.scale > INTERCEPT_SCALE.mostOctaves
  );
}

function suitsRowSpace({ rows, columns }: Statistics): boolean {
  return columns >= ROW_SPACE.columnsPerRow * rows && rows <= ROW_SPACE.rows;
}
