// Plans a fit whose rows are divided among ranks, from sums over all of them: see docs/cluster.md.
import { sharedCost } from '../../cluster/host-space.js';
import { onAny } from '../../cluster/peers.js';
import type { Ranks } from '../../cluster/ranks.js';
import type { Termination } from '../../core/result.js';
import { HeapFullError } from '../../device/wasm/heap-full.js';
import { pairsFor } from '../../solver/options.js';
import { ridgeCertificate } from '../certificate.js';
import { type ColumnCurvatures, columnCurvatures } from '../column-curvatures.js';
import { confirm, DOUBTFUL } from '../confirm.js';
import type { Fit } from '../data.js';
import { dot } from '../host-rows.js';
import { heldBounds } from '../lasso/index.js';
import { pull } from '../lasso/selection.js';
import { measureOptimality } from '../optimality.js';
import { factorWork, isCheapToFactor, L1_PAIRS, type Plan, SMALL } from '../plan.js';
import { preciseMatrix } from '../precise.js';
import type { PosedFit } from '../request.js';
import { isTooCollinearForFloat32, tryCholesky } from './cholesky.js';
import { descend, type Run } from './descent.js';
import { fitInRounds } from './rounds.js';
import { jacobiScaling, rescaled, type Scaling } from './scaling.js';

/** Of all the ranks together. */
interface Shape {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  readonly devices: string;
}

/** So few columns may well be collinear, and always get a factor. The factors' numbers take 256 MB at most. */
const CHOLESKY = { columns: 256, numbers: 2 ** 25 };
/** Where a factor is costly, the fit first takes this many steps, and as long as the factor would. */
const STEPS_BEFORE_FACTOR = 200;

/** A working set takes more steps. It pays from so many weights on, if a rank has fewer than so many entries for each. */
const WORKING_SET = { weights: 1024, entries: 32 };

/** An entry of X in both float64 products of a step takes about as long as so many SIMD additions. */
const ENTRY_WORK = 8;

/** A large fit with no certificate ends at the digits that float32 could hold. */
const X_TOLERANCE = 1e-7;

const NEARLY_DEPENDENT: Termination = {
  status: 'precision-limit',
  message:
    'Some columns depend on the others more nearly than a fit on a cluster can tell, so it may not be the best. Centre the columns before taking their powers or products, or raise the penalty.',
};

export class DistributedFits<V> {
  private shape!: Shape;
  /** By the sample weights, so that a path measures them once. */
  private readonly moments = new WeakMap<Float64Array, ColumnCurvatures>();

  constructor(private readonly ranks: Ranks) {}

  fit(posed: PosedFit<V>): Promise<Fit & { plan: Plan }> {
    return this.fitAndConfirm(posed).catch(adviseMoreRanks);
  }

  private async fitAndConfirm(given: PosedFit<V>): Promise<Fit & { plan: Plan }> {
    const posed = await withAbsoluteTolerance(given);
    const first = await this.firstRun(posed);
    let fit = await this.follow(posed, first);
    // float32 cannot tell a minimum from a shallow valley between collinear columns.
    if (isDoubtful(fit) && fit.plan.precision === 'float32') {
      if (!posed.response.loss.formula) {
        const isNarrow = this.shape.columns <= CHOLESKY.columns;
        return isNarrow && (await isTooCollinearForFloat32(this.ranks, posed))
          ? nearlyDependent(fit)
          : fit;
      }
      fit = await this.follow({ ...posed, start: fit }, await this.run(posed, first.scaling));
    }
    return confirm(posed, fit, async (rest, { columns }) =>
      this.follow(
        { ...posed, ...rest },
        await this.run(posed, rescaled(first.scaling, columns, posed)),
      ),
    );
  }

  /** The least l1 at which every penalised weight is zero, or as near to it as its bounds allow. */
  async largestL1(given: PosedFit<V>): Promise<number> {
    const { design, response, penaltyFactor, bounds } = given;
    const held = { ...given, bounds: heldBounds(given, design.columns) };
    const { slopes } = await descend(this.ranks, held, await this.firstRun(held));
    return slopes().reduce((largest, slope, at) => {
      const column = Math.floor(at / response.width);
      const factor = penaltyFactor?.[column] ?? 1;
      const own = factor > 0 ? pull({ l1: 1, l2: 0, bounds }, column, slope) / factor : 0;
      return Math.max(largest, own);
    }, 0);
  }

  private async firstRun(posed: PosedFit<V>): Promise<Run> {
    const { ranks, moments } = this;
    const { device, design, response, sampleWeights, curvature, options } = posed;
    const X = await preciseMatrix(design);
    if (!this.shape) {
      const [rows, entries] = await ranks.totals(design.rows, X.view().values.length);
      const devices = [...new Set(await ranks.gather(device.name))].join(', ');
      this.shape = { rows, entries, columns: design.columns, devices };
    }
    const measured =
      moments.get(sampleWeights) ??
      (await columnCurvatures(X, sampleWeights, response.intercept, ranks));
    moments.set(sampleWeights, measured);
    // On a CPU, float64 on the rows as they are takes less memory than a float32 layout, and no second run.
    const needsDevice =
      !response.loss.formula || device.launchesKernels === true || options.precision === 'float32';
    const scaling = jacobiScaling(measured, curvature, this.shape.rows, posed);
    return this.run(posed, scaling, needsDevice && device.precision === 'float32');
  }

  private async run(posed: PosedFit<V>, scaling: Scaling, inFloat32 = false): Promise<Run> {
    const { ranks, shape } = this;
    const { response, options, l1 } = posed;
    const work = (ENTRY_WORK * shape.entries * response.width) / ranks.size;
    const cost = await sharedCost(ranks, (shape.columns + 1) * response.width, work);
    const isAutomatic = typeof options.memory !== 'number' && !options.method;
    const plan: Plan = {
      device: shape.devices,
      precision: (await onAny(ranks, inFloat32)) ? 'float32' : 'float64',
      pairs: Math.max(pairsFor(options, cost), isAutomatic && l1 > 0 ? L1_PAIRS : 0),
      preconditioner: 'none',
      route: 'standardized',
      ranks: ranks.size,
    };
    const run = { plan, inFloat32, scaling };
    if (!this.stopsEarly(posed)) return run;
    return {
      ...run,
      isSolved: ridgeCertificate(posed, dot(scaling.means, scaling.means)),
      xTolerance: plan.precision === 'float64' ? X_TOLERANCE : undefined,
    };
  }

  private stopsEarly({ options }: PosedFit<V>): boolean {
    return this.shape.entries > SMALL && options.precision !== 'float64';
  }

  private async follow(given: PosedFit<V>, run: Run): Promise<Fit & { plan: Plan }> {
    const { ranks } = this;
    const { plan } = run;
    const steps = this.stepsBeforeFactor(given, plan);
    let posed = given;
    if (steps > 0) {
      const isSparse = this.suitsWorkingSet(posed);
      const fit = await fitInRounds(ranks, posed, run, { isSparse, steps });
      if (!fit.isUnfinished) return { ...fit, plan };
      posed = { ...posed, start: fit };
    }
    const factored = await tryCholesky(
      ranks,
      posed,
      plan,
      this.stopsEarly(posed) ? 'float32' : 'float64',
    );
    if (factored.fit) return factored.fit;
    const fit = { ...(await fitInRounds(ranks, posed, run, {})), plan };
    return factored.isNearlyDependent && isDoubtful(fit) ? nearlyDependent(fit) : fit;
  }

  private stepsBeforeFactor({ response, l1, bounds, options }: PosedFit<V>, plan: Plan): number {
    const { shape } = this;
    const isSmooth = l1 === 0 && !bounds && plan.precision === 'float64';
    if (!isSmooth || response.width * shape.columns ** 2 > CHOLESKY.numbers) return Infinity;
    if (shape.columns <= CHOLESKY.columns) return 0;
    if (options.method) return Infinity;
    const steps = factorWork(shape) / (2 * shape.entries);
    return isCheapToFactor(shape, 'onCopy') ? 0 : Math.max(STEPS_BEFORE_FACTOR, steps);
  }

  private suitsWorkingSet({ l1, start: { weights } }: PosedFit<V>): boolean {
    const entries = this.shape.entries / this.ranks.size;
    return l1 > 0 && weights.length >= Math.max(WORKING_SET.weights, entries / WORKING_SET.entries);
  }
}

function adviseMoreRanks(error: unknown): never {
  if (!(error instanceof HeapFullError)) throw error;
  throw new RangeError("This rank's rows do not fit in WebAssembly's 4 GiB. Use more ranks.", {
    cause: error,
  });
}

function nearlyDependent<F extends Fit>(fit: F): F {
  return { ...fit, result: { ...fit.result, ...NEARLY_DEPENDENT, converged: false } };
}

function isDoubtful({ isCertified, result }: Fit): boolean {
  return !isCertified && DOUBTFUL.includes(result.status);
}

/** A fit of several runs would otherwise measure a relative tolerance from each one's start. */
async function withAbsoluteTolerance<V>(posed: PosedFit<V>): Promise<PosedFit<V>> {
  const { gradientTolerance = 0, relativeGradientTolerance: relative, ...rest } = posed.options;
  if (relative === undefined || !posed.response.loss.formula) return posed;
  const X = await preciseMatrix(posed.design);
  const { gradientNorm } = await measureOptimality(X, posed, posed.start, 'float64');
  const tolerance = Math.max(gradientTolerance, relative * gradientNorm);
  return { ...posed, options: { ...rest, gradientTolerance: tolerance } };
}
