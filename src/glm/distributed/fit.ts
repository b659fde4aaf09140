// Plans a fit whose rows are divided among ranks, from sums over all of them: see docs/cluster.md.
import { sharedCost } from '../../cluster/host-space.js';
import { onAny, total } from '../../cluster/peers.js';
import type { Ranks } from '../../cluster/ranks.js';
import { Scope } from '../../core/scope.js';
import { pairsFor } from '../../solver/options.js';
import { ridgeCertificate } from '../certificate.js';
import { newtonCertificate } from '../cholesky/fit.js';
import { SampledHessian, withoutCommonShift } from '../cholesky/hessian.js';
import { type ColumnCurvatures, columnCurvatures } from '../column-curvatures.js';
import { confirm } from '../confirm.js';
import type { Coefficients, Fit } from '../data.js';
import { dot } from '../host-rows.js';
import { heldBounds } from '../lasso/index.js';
import { Penalty, shiftToLeastPenalty } from '../lasso/penalty.js';
import { pull } from '../lasso/selection.js';
import { measureOptimality } from '../optimality.js';
import { ENTRY_WORK, isCheapToFactor, L1_PAIRS, type Plan, SMALL } from '../plan.js';
import { preciseMatrix } from '../precise.js';
import type { PosedFit } from '../request.js';
import { NEARLY_DEPENDENT } from '../routes.js';
import { descend, type Run, type RunResult } from './descent.js';
import { jacobiScaling, type Scaling, unscaled } from './variables.js';

type PlannedResult = RunResult & { plan: Plan };

/** Of all the ranks together. */
interface Shape {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  readonly devices: string;
}

/** A Hessian of so few numbers is always worth its exchange, and one of more than the second never. */
const HESSIAN_ENTRIES = { always: 2 ** 16, never: 2 ** 22 };
/** The steps before the scaling is taken afresh, from the curvature reached. It doubles each time. */
const PATIENCE = 100;
/** Of f, for ‖g‖‖u‖: by convexity that bounds f − f*, unless the minimum is further away than 0 is. */
const RELATIVE_GAP = { model: 1e-6, scoring: 1e-4 };

export class DistributedFits<V> {
  private shape?: Shape;
  /** By the sample weights, so that a path measures them once. */
  private readonly moments = new WeakMap<Float64Array, ColumnCurvatures>();

  constructor(private readonly ranks: Ranks) {}

  async fit(given: PosedFit<V>): Promise<Fit & { plan: Plan }> {
    const { problem, first } = await this.begin(given);
    const { slopes, ...fit } = await this.finish(problem, first);
    if (fit.isCertified) return fit;
    return confirm(problem, fit, async ({ start, options }, { columns }) => {
      const scaling = jacobiScaling(columns, problem, first.scaling);
      const run = await this.plan(problem, scaling, 'float64');
      const { slopes, ...next } = await this.finish({ ...problem, start, options }, run);
      return next;
    });
  }

  /** The least l1 at which every penalised weight is zero, or as near to it as its bounds allow. */
  async largestL1(given: PosedFit<V>): Promise<number> {
    const { design, response, penaltyFactor, bounds } = given;
    const { problem, first } = await this.begin({
      ...given,
      bounds: heldBounds(given, design.columns),
    });
    const slopes = (await descend(this.ranks, problem, first)).slopes();
    return slopes.reduce((largest, slope, at) => {
      const column = Math.floor(at / response.width);
      const factor = penaltyFactor?.[column] ?? 1;
      const own = factor > 0 ? pull({ l1: 1, l2: 0, bounds }, column, slope) / factor : 0;
      return Math.max(largest, own);
    }, 0);
  }

  private async begin(problem: PosedFit<V>): Promise<{ problem: PosedFit<V>; first: Run }> {
    const { design, response, sampleWeights, curvature } = problem;
    const X = await preciseMatrix(design);
    if (!this.moments.has(sampleWeights)) {
      const measured = await columnCurvatures(X, sampleWeights, response.intercept, this.ranks);
      this.moments.set(sampleWeights, measured);
    }
    const { total, means, spreads } = this.moments.get(sampleWeights) as ColumnCurvatures;
    const atStart = {
      means,
      total: curvature * total,
      spreads: spreads.map((spread) => curvature * spread),
    };
    return { problem, first: await this.plan(problem, jacobiScaling(atStart, problem)) };
  }

  private async measureShape({ design, device }: PosedFit<V>): Promise<Shape> {
    const { length } = (await preciseMatrix(design)).view().values;
    const [rows, entries] = await this.ranks.totals(design.rows, length);
    const devices = [...new Set(await this.ranks.gather(device.name))].join(', ');
    return { rows, entries, columns: design.columns, devices };
  }

  /** On a CPU, float64 on the rows as they are needs less memory than any float32 layout, and no second run. */
  private async plan(problem: PosedFit<V>, scaling: Scaling, precision?: 'float64'): Promise<Run> {
    const { ranks } = this;
    const { device, response, options } = problem;
    this.shape ??= await this.measureShape(problem);
    const { shape } = this;
    const needsDevice =
      !response.loss.formula || device.launchesKernels || options.precision === 'float32';
    const inFloat32 = !precision && device.precision === 'float32' && needsDevice === true;
    const size = (shape.columns + 1) * response.width;
    const work = (ENTRY_WORK * shape.entries * response.width) / ranks.size;
    const pairs = pairsFor(options, await sharedCost(ranks, size, work));
    const isAutomatic = typeof options.memory !== 'number' && !options.method;
    const plan: Plan = {
      device: shape.devices,
      precision: (await onAny(ranks, inFloat32)) ? 'float32' : 'float64',
      pairs: isAutomatic && problem.l1 > 0 ? Math.max(pairs, L1_PAIRS) : pairs,
      preconditioner: 'none',
      route: 'standardized',
      ranks: ranks.size,
    };
    return { plan, inFloat32, scaling, isSolved: this.stoppingTest(problem, scaling) };
  }

  private stopsEarly({ options }: PosedFit<V>): boolean {
    return (this.shape as Shape).entries > SMALL && options.precision !== 'float64';
  }

  private stoppingTest(problem: PosedFit<V>, { means }: Scaling): Run['isSolved'] {
    if (!this.stopsEarly(problem)) return undefined;
    const { response, l2, penaltyFactor, isForScoring } = problem;
    const leastL2 = l2 * (penaltyFactor?.reduce((a, b) => Math.min(a, b)) ?? 1);
    const proves = ridgeCertificate(response, leastL2, dot(means, means));
    const gap = RELATIVE_GAP[isForScoring ? 'scoring' : 'model'];
    return ({ value, gradientNorm, xNorm }, callers) => {
      if (proves?.(callers)) return 'proven';
      const isNear = xNorm > 0 && gradientNorm * xNorm <= gap * Math.abs(value);
      return isNear && response.loss.formula ? (isForScoring ? 'proven' : 'likely') : undefined;
    };
  }

  /** With a Cholesky factor where that is cheap, and otherwise in runs that are each scaled afresh. */
  private async finish(given: PosedFit<V>, first: Run): Promise<PlannedResult> {
    const factored = this.suitsCholesky(given, first) && (await this.withCholesky(given, first));
    if (typeof factored === 'object') return factored;
    const { design, response } = given;
    let [problem, run] = [given, first];
    for (let patience = PATIENCE; ; patience *= 2) {
      // A relative tolerance would be measured from the second start.
      const canResume = response.loss.formula && !problem.options.relativeGradientTolerance;
      const fit = await descend(this.ranks, problem, {
        ...run,
        patience: canResume ? patience : undefined,
      });
      if (!fit.isUnfinished) {
        const isShort = factored === 'incomplete' && given.l2 === 0 && fit.result.converged;
        const result = isShort ? { ...fit.result, ...NEARLY_DEPENDENT } : fit.result;
        return { ...fit, result, plan: run.plan };
      }
      const start = withLeastPenalty(fit, problem);
      const X = await preciseMatrix(design);
      const { columns } = await measureOptimality(X, problem, start, 'float64');
      problem = { ...problem, start };
      run = { ...run, scaling: jacobiScaling(columns, problem, first.scaling) };
    }
  }

  private suitsCholesky({ response, l1, bounds, options }: PosedFit<V>, { plan }: Run): boolean {
    const shape = this.shape as Shape;
    const entries = response.width * shape.columns ** 2;
    const isSmooth = l1 === 0 && !bounds && !options.method && plan.precision === 'float64';
    if (!isSmooth || entries > HESSIAN_ENTRIES.never) return false;
    return entries <= HESSIAN_ENTRIES.always || isCheapToFactor(shape, 'onCopy');
  }

  private async withCholesky(
    problem: PosedFit<V>,
    run: Run,
  ): Promise<PlannedResult | 'incomplete' | false> {
    const { design, response, device } = problem;
    const X = await preciseMatrix(design, true);
    if ((await total(this.ranks, Number(!X.store))) > 0) return false;
    const start = response.width > 1 ? withoutCommonShift(problem.start) : problem.start;
    const scope = new Scope(device);
    try {
      const hessian = await SampledHessian.create(X, problem, start, scope);
      if (!(await hessian.isComplete())) return 'incomplete';
      const proves = await newtonCertificate(
        hessian,
        this.stopsEarly(problem) ? 'float32' : 'float64',
      );
      const plan: Plan = { ...run.plan, preconditioner: 'cholesky', route: 'direct' };
      const fit = await descend(
        this.ranks,
        { ...problem, start },
        {
          plan,
          hessian,
          inFloat32: false,
          scaling: unscaled(design.columns),
          isSolved: (point, _, gMg) =>
            proves(point, gMg) ? (response.width > 1 ? 'likely' : 'proven') : undefined,
        },
      );
      return { ...fit, plan };
    } finally {
      scope.dispose();
    }
  }
}

/** Softmax ignores a shift common to a column's classes, so a weak penalty is slow to find it. */
function withLeastPenalty<V>({ weights, intercept }: Fit, problem: PosedFit<V>): Coefficients {
  const { width } = problem.response;
  const shifted = Float64Array.from(weights);
  if (width === 1) return { weights: shifted, intercept };
  const columns = new Int32Array(problem.design.columns).map((_, column) => column);
  const penalty = Penalty.on(problem, columns);
  for (const j of columns) {
    shiftToLeastPenalty(shifted.subarray(j * width, (j + 1) * width), penalty, j);
  }
  return { weights: shifted, intercept };
}
