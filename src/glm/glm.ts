import { Budget } from '../core/budget.js';
import { Scope } from '../core/scope.js';
import type { Device } from '../device/contract.js';
import type { Floats } from '../device/rows.js';
import { resolveSettings } from '../solver/options.js';
import type { Coefficients, ColumnOptions, Design, Fit, Response } from './data.js';
import { Datafit } from './datafit.js';
import { dot, hostMargins, sampledIndices } from './host-rows.js';
import { largestL1 } from './lasso/index.js';
import { measureMeanRow } from './mean-row.js';
import { choosePlan, type Plan, type PlanInput } from './plan.js';
import { type FitRequest, followPlan, preconditionerSample } from './routes.js';
import { penaltyAdvice, separatingLoss } from './separation.js';
import { measureIndependence, measureStatistics } from './statistics.js';

/** A row with less loss than this has a margin past 13, which overlapping classes rarely give. */
const CERTAIN = 1e-6;
/** Any value amid the targets will do as their offset, so a median of a few is enough. */
const SAMPLED_TARGETS = 255;

/** Fits of mean(loss(Xw + b, y)) + (l2/2)‖w‖² + l1‖w‖₁ to one X and y. */
export class Glm<V> {
  private readonly response: Response<V>;
  /** Moved from the targets to the intercept, so that float32 keeps the targets' digits. */
  private readonly offset: number;

  constructor(
    private readonly device: Device<V>,
    private readonly design: Design<V>,
    response: Response<V>,
  ) {
    const { intercept, loss, targets } = response;
    const offset = intercept && loss.isOfResidual ? roughMedian(targets) : 0;
    this.offset = offset;
    this.response = offset ? { ...response, targets: targets.map((y) => y - offset) } : response;
  }

  async fit(request: FitRequest<V>): Promise<Fit & { plan: Plan }> {
    const { device, design, response } = this;
    const { l2, l1, sampleWeights, precondition, options } = request;
    if (l1 > 0 && precondition) {
      throw new RangeError("Option 'preconditioner' does not work with 'l1'. Leave it out.");
    }
    const curvature = this.curvature(sampleWeights);
    const input = { ...request, device, ridge: l2 / curvature, intercept: response.intercept };
    const planInput: PlanInput = {
      ...options,
      ...input,
      hasWarmStart: request.start !== undefined,
      hasPreconditioner: precondition !== undefined,
      hasCustomLoss: !response.loss.formula,
    };
    const statistics = await measureStatistics(design);
    if (choosePlan(statistics, planInput).route === 'whitened') {
      statistics.independence = await measureIndependence(
        design,
        statistics,
        input,
        device.precision,
      );
    }
    if (choosePlan(statistics, planInput).preconditioner === 'mean-row') {
      statistics.meanRow = measureMeanRow(
        await preconditionerSample(design, statistics),
        input.ridge,
      );
    }
    const plan = choosePlan(statistics, planInput);

    const start = request.start ? shifted(request.start, -this.offset) : this.origin(curvature);
    const budget = new Budget(resolveSettings(options));
    const fit = await followPlan({
      ...input,
      design,
      response,
      start,
      curvature,
      statistics,
      plan,
      budget,
    });
    // Softmax ignores a shift common to all intercepts, so they are given a mean of zero.
    const { width } = response;
    const common = width > 1 ? fit.intercept.reduce((sum, value) => sum + value) / width : 0;
    const whole = { ...shifted(fit, this.offset - common), plan };
    const note = l1 === 0 && l2 === 0 ? await this.separationNote(whole, sampleWeights) : undefined;
    if (!note) return whole;
    const message = `${fit.result.message} ${note}: add ${penaltyAdvice(request.wording)}`;
    return { ...whole, result: { ...fit.result, message } };
  }

  /** The least l1 at which every weight is zero: ‖∂f/∂w‖∞ at the best intercept. */
  largestL1(sampleWeights: Float64Array, columnOptions: ColumnOptions = {}): Promise<number> {
    const { device, design, response } = this;
    const { penaltyFactor, bounds } = columnOptions;
    const start = this.origin(this.curvature(sampleWeights));
    return largestL1({ device, design, response, sampleWeights, start, penaltyFactor, bounds });
  }

  /** The loss of every row, from margins computed in float64. */
  async rowLosses(coefficients: Coefficients): Promise<Floats> {
    const { device, design } = this;
    const margins = hostMargins(await design.host(), shifted(coefficients, -this.offset));
    const scope = new Scope(device);
    try {
      const datafit = new Datafit(device, scope, this.response, new Float64Array(design.rows));
      const { values, slopes } = datafit.loss(scope.adopt(device.upload(margins)));
      scope.adopt(slopes);
      return await device.download(scope.adopt(values));
    } finally {
      scope.dispose();
    }
  }

  private curvature(sampleWeights: Float64Array): number {
    const { loss, targets } = this.response;
    return loss.curvature(() => dot(sampleWeights, targets));
  }

  /** Zero weights. Under a log link the curvature is the mean target, whose log is the best b. */
  private origin(curvature: number): Coefficients {
    const { width, intercept, loss } = this.response;
    return {
      weights: new Float32Array(this.design.columns * width),
      intercept: new Array(width).fill(intercept && loss.link === 'log' ? Math.log(curvature) : 0),
    };
  }

  /** Separation that leaves the loss a minimum or a floor, and so does not end the run. */
  private async separationNote(fit: Fit, sampleWeights: Float64Array): Promise<string | undefined> {
    const { link, target } = this.response.loss;
    if (link !== 'logit') {
      const isSeparable = target === 'binary' && fit.result.value < separatingLoss(sampleWeights);
      return isSeparable
        ? 'The classes are separable, so many other weights fit as well'
        : undefined;
    }
    if (fit.result.status === 'unbounded') return undefined;
    const losses = await this.rowLosses(fit);
    return losses.some((loss, row) => loss < CERTAIN && sampleWeights[row] > 0)
      ? 'Some rows are fitted with certainty, so the classes may be partly separable, and the size of some weights arbitrary'
      : undefined;
  }
}

function roughMedian(values: Float64Array): number {
  const rows = sampledIndices(values.length, 1, SAMPLED_TARGETS);
  return Float64Array.from(rows, (row) => values[row]).sort()[rows.length >> 1];
}

function shifted<T extends Coefficients>(coefficients: T, offset: number): T {
  return { ...coefficients, intercept: coefficients.intercept.map((value) => value + offset) };
}
