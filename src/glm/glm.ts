import { onAny, type Peers, total } from '../cluster/peers.js';
import { Budget } from '../core/budget.js';
import { Scope } from '../core/scope.js';
import type { Device } from '../device/contract.js';
import type { Floats } from '../device/rows.js';
import { resolveSettings } from '../solver/options.js';
import { SampledHessian } from './cholesky/hessian.js';
import { stepsBeforeFactors, withClassFactors } from './cholesky/softmax.js';
import { confirmPlanned } from './confirm.js';
import {
  type Coefficients,
  type ColumnOptions,
  type Design,
  type Fit,
  peersOf,
  type Response,
} from './data.js';
import { Datafit } from './datafit.js';
import { DistributedFits } from './distributed/fit.js';
import { dualPlan, sweepDual } from './dual/route.js';
import { dot, roughMedian } from './host-rows.js';
import { largestL1 } from './lasso/index.js';
import { measureMeanRow } from './mean-row.js';
import { preciseLosses, preciseMargins } from './optimality.js';
import { choosePlan, isBoundedAndCollinear, type Plan, type PlanInput } from './plan.js';
import { preciseMatrix } from './precise.js';
import type { FitRequest, PlannedFit, PosedFit } from './request.js';
import { followPlan, preconditionerSample } from './routes.js';
import { penaltyAdvice, separatingLoss } from './separation.js';
import { measureIndependence, measureStatistics, type Statistics } from './statistics.js';

/** A row with less loss than this has a margin past 13, which overlapping classes rarely give. */
const CERTAIN = 1e-6;

/** Targets less a level that moves to the intercept, so that float32 keeps their digits. */
interface Centred<V> {
  readonly response: Response<V>;
  readonly level: number;
}

/** Fits of mean(loss(Xw + b, y)) + (l2/2)‖w‖² + l1‖w‖₁ to one X and y. */
export class Glm<V> {
  private readonly response: Response<V>;
  private readonly peers: Peers;
  private readonly distributed?: DistributedFits<V>;
  private statistics?: Statistics;
  private readonly centredTargets = new WeakMap<Float64Array, Centred<V>>();

  constructor(
    private readonly device: Device<V>,
    private readonly design: Design<V>,
    response: Response<V>,
  ) {
    const { loss, targets, offsets } = response;
    this.peers = peersOf(design);
    this.distributed = design.ranks && new DistributedFits(design.ranks);
    this.response =
      offsets && loss.isOfResidual
        ? { ...response, targets: targets.map((y, row) => y - offsets[row]), offsets: undefined }
        : response;
  }

  async fit(request: FitRequest<V>): Promise<Fit & { plan: Plan }> {
    const { l2, l1, sampleWeights, precondition } = request;
    if (l1 > 0 && precondition) {
      throw new RangeError("Option 'preconditioner' does not work with 'l1'. Leave it out.");
    }
    const { posed, level } = await this.pose(request);
    const scope = new Scope(this.device);
    const fit = await (
      this.distributed?.fit(posed) ?? this.planAndFit(posed, request.start !== undefined, scope)
    ).finally(() => scope.dispose());
    // Softmax ignores a shift common to all intercepts, so they are given a mean of zero.
    const { width } = this.response;
    const common = width > 1 ? fit.intercept.reduce((sum, value) => sum + value) / width : 0;
    const whole = shifted(fit, level - common);
    const note = l1 === 0 && l2 === 0 ? await this.separationNote(whole, sampleWeights) : undefined;
    if (!note) return whole;
    const message = `${fit.result.message} ${note}: add ${penaltyAdvice(request.wording)}`;
    return { ...whole, result: { ...fit.result, message } };
  }

  /** The fit for centred targets, and the level that its intercept lacks. */
  private async pose(request: FitRequest<V>): Promise<{ posed: PosedFit<V>; level: number }> {
    const { device, design } = this;
    const { sampleWeights, start, onStep } = request;
    const { response, level } = await this.centred(sampleWeights);
    const curvature = await this.curvature(sampleWeights);
    const posed: PosedFit<V> = {
      ...request,
      device,
      design,
      response,
      curvature,
      start: start ? shifted(start, -level) : await this.origin(sampleWeights, curvature),
      budget: new Budget(resolveSettings(request.options)),
      onStep: onStep && ((take) => onStep(() => shifted(take(), level))),
    };
    return { posed, level };
  }

  private async planAndFit(
    posed: PosedFit<V>,
    hasWarmStart: boolean,
    scope: Scope<V>,
  ): Promise<Fit & { plan: Plan }> {
    const { device, design, response, curvature, l2, precondition, options } = posed;
    const swept = await sweepDual(posed);
    if (swept.fit) return { ...swept.fit, plan: dualPlan(device) };
    const { start } = swept;
    const input = {
      ...posed,
      options: swept.options,
      ridge: l2 / curvature,
      intercept: response.intercept,
    };
    const planInput: PlanInput = {
      ...options,
      ...input,
      hasWarmStart: hasWarmStart || start !== posed.start,
      hasPreconditioner: precondition !== undefined,
      width: response.width,
      hasCustomLoss: !response.loss.formula,
    };
    this.statistics ??= await measureStatistics(design);
    // The costly ones depend on the penalty and the weights, and are added to a copy.
    const statistics = { ...this.statistics };
    let hessian: SampledHessian | undefined;
    const tryCholesky = async (): Promise<void> => {
      if (hessian || choosePlan(statistics, planInput).preconditioner !== 'cholesky') return;
      const X = await preciseMatrix(design);
      hessian = X.store && (await SampledHessian.create(X, posed, start, scope));
      statistics.hasFactor = (await hessian?.isComplete()) ?? false;
    };
    await tryCholesky();
    if (
      choosePlan(statistics, planInput).route === 'whitened' ||
      isBoundedAndCollinear(statistics, planInput)
    ) {
      statistics.independence = await measureIndependence(
        design,
        statistics,
        input,
        device.precision,
      );
      await tryCholesky();
    }
    if (choosePlan(statistics, planInput).preconditioner === 'mean-row') {
      statistics.meanRow = measureMeanRow(
        await preconditionerSample(design, statistics),
        input.ridge,
      );
    }
    const plan = choosePlan(statistics, planInput);

    const planned = {
      ...input,
      start,
      statistics,
      plan,
      hessian: plan.preconditioner === 'cholesky' ? hessian : undefined,
    };
    return fitAndConfirm(planned, scope);
  }

  /** The least l1 at which every weight is zero: ‖∂f/∂w‖∞ at the best intercept. */
  async largestL1(sampleWeights: Float64Array, columnOptions: ColumnOptions = {}): Promise<number> {
    const request = { ...columnOptions, sampleWeights, l1: 0, l2: 0, options: {} };
    const { posed } = await this.pose(request);
    return this.distributed?.largestL1(posed) ?? largestL1(posed);
  }

  /** The loss of every row, from margins computed in float64. */
  async rowLosses(coefficients: Coefficients): Promise<Floats> {
    const { device, design, response } = this;
    const X = await preciseMatrix(design);
    const margins = preciseMargins(X, coefficients, response.offsets);
    const ones = new Float64Array(design.rows).fill(1);
    if (response.loss.formula) return preciseLosses(X, response, margins, ones).values;
    const scope = new Scope(device);
    try {
      const datafit = new Datafit(device, scope, response, ones);
      const { values, slopes } = datafit.loss(scope.adopt(device.upload(margins)));
      scope.adopt(slopes);
      return await device.download(scope.adopt(values));
    } finally {
      scope.dispose();
    }
  }

  private async centred(sampleWeights: Float64Array): Promise<Centred<V>> {
    const { response, centredTargets } = this;
    if (!response.intercept || !response.loss.isOfResidual) return { response, level: 0 };
    if (!centredTargets.has(sampleWeights)) {
      const level = await roughMedian(response.targets, sampleWeights, this.peers);
      const targets = response.targets.map((y) => y - level);
      centredTargets.set(sampleWeights, { response: { ...response, targets }, level });
    }
    return centredTargets.get(sampleWeights) as Centred<V>;
  }

  /** The loss's, at the start of a fit. */
  async curvature(sampleWeights: Float64Array): Promise<number> {
    const { loss, targets } = this.response;
    const mean = loss.link === 'log' ? await total(this.peers, dot(sampleWeights, targets)) : NaN;
    return loss.curvature(() => mean);
  }

  /** Zero weights. Under a log link the curvature is the mean target, which gives the best b. */
  private async origin(sampleWeights: Float64Array, curvature: number): Promise<Coefficients> {
    const { width, intercept, loss, offsets } = this.response;
    const weights = new Float32Array(this.design.columns * width);
    if (!intercept || loss.link !== 'log') return { weights, intercept: new Array(width).fill(0) };
    const own = offsets?.reduce((sum, o, row) => sum + (sampleWeights[row] * Math.exp(o) || 0), 0);
    const exposure = own === undefined ? 1 : await total(this.peers, own);
    return { weights, intercept: [Math.log(curvature / exposure)] };
  }

  /** Separation that leaves the loss a minimum or a floor, and so does not end the run. */
  private async separationNote(fit: Fit, sampleWeights: Float64Array): Promise<string | undefined> {
    const { link, target } = this.response.loss;
    if (link !== 'logit') {
      const isSeparable =
        target === 'binary' && fit.result.value < (await separatingLoss(sampleWeights, this.peers));
      return isSeparable
        ? 'The classes are separable, so many other weights fit as well'
        : undefined;
    }
    if (fit.result.status === 'unbounded') return undefined;
    const losses = await this.rowLosses(fit);
    const isCertain = losses.some((loss, row) => loss < CERTAIN && sampleWeights[row] > 0);
    return (await onAny(this.peers, isCertain))
      ? 'Some rows are fitted with certainty, so the classes may be partly separable, and the size of some weights arbitrary'
      : undefined;
  }
}

async function fitAndConfirm<V>(
  planned: PlannedFit<V>,
  scope: Scope<V>,
): Promise<Fit & { plan: Plan }> {
  const first = await followPlan({ ...planned, patience: stepsBeforeFactors(planned) });
  if (!first.isUnfinished) return confirmPlanned(planned, first);
  const rest = await withClassFactors(planned, first, scope);
  return confirmPlanned({ ...rest, start: planned.start }, await followPlan(rest));
}

function shifted<T extends Coefficients>(coefficients: T, offset: number): T {
  return { ...coefficients, intercept: coefficients.intercept.map((value) => value + offset) };
}
