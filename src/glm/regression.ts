import type { Device } from '../device/contract.js';
import type { Floats } from '../device/rows.js';
import { resolveSettings, type SolverOptions } from '../solver/options.js';
import { condition, intoCoordinates, outOfCoordinates } from './conditioning.js';
import { DataTerm, type Fit, type Variant, widthOf } from './data-term.js';
import type { Coefficients, Design, Response } from './device.js';
import { Holdings } from './holdings.js';
import { hostMargins } from './host-rows.js';
import { Lasso } from './lasso.js';
import { startingIntercept, targetOffset, typicalCurvature } from './loss-facts.js';
import { withMemory } from './memory.js';
import { fitPlain } from './plain-fit.js';
import { penaltyAdvice, SEPARABLE, separatingLoss } from './separation.js';
import { type Coordinates, type Curvature, standardize } from './standardize.js';
import { inCoordinates } from './variants.js';

export type { Fit } from './data-term.js';

export interface Request<V> {
  readonly l2: number;
  readonly l1: number;
  /** Each row's share of the mean loss. They sum to 1. */
  readonly shares: Float64Array;
  readonly start?: Coefficients;
  /** The caller's own, on the weights' gradient. X is then left as it is. */
  readonly precondition?: (gradient: V) => V;
}

type Options = Omit<SolverOptions, 'preconditioner'>;

/** A row with less loss than this is fitted with certainty. */
const CERTAIN = 1e-6;

/** Fits of mean(loss(Xw + b, y)) + (l2/2)‖w‖² + l1‖w‖₁ to one X and y. */
export class Regression<V> {
  private readonly response: Response<V>;
  private readonly offset: number;

  constructor(
    private readonly device: Device<V>,
    private readonly design: Design<V>,
    response: Response<V>,
  ) {
    const offset = targetOffset(response);
    this.offset = offset;
    const targets = offset === 0 ? response.targets : response.targets.map((y) => y - offset);
    this.response = { ...response, targets };
  }

  async fit(request: Request<V>, options: Options): Promise<Fit> {
    const { l2, l1, shares, precondition } = request;
    if (l1 > 0 && precondition) {
      throw new RangeError("Option 'preconditioner' does not work with 'l1'. Leave it out.");
    }
    const start = request.start ? shifted(request.start, -this.offset) : this.origin(shares);
    const fit = await Holdings.during(this.device, (holdings) =>
      l1 > 0
        ? this.fitLasso(holdings, request, start, options)
        : this.fitSmooth(holdings, request, start, options),
    );
    // Softmax ignores a shift common to all intercepts, so they are given a mean of zero.
    const { length } = fit.intercept;
    const common = length > 1 ? fit.intercept.reduce((sum, value) => sum + value) / length : 0;
    const whole = shifted(fit, this.offset - common);
    return l1 === 0 && l2 === 0 ? await this.noteSeparation(whole, shares) : whole;
  }

  /** The least l1 at which every weight is zero. */
  async largestL1(shares: Float64Array): Promise<number> {
    const coordinates = await this.standardized({ l2: 0, shares });
    return Holdings.during(this.device, async (holdings) => {
      const term = new DataTerm(holdings, this.response, shares);
      const origin = this.origin(shares);
      const none = holdings.matrix({
        rows: shares.length,
        columns: 1,
        values: shares.map(() => 0),
      });
      const { intercept } = await term.minimize(
        { X: none, penalties: [] },
        { ...origin, weights: new Float32Array(term.width) },
        resolveSettings({}),
      );
      const variant = { X: holdings.matrix(coordinates.X), penalties: [] };
      const { gradient } = await term.evaluate(variant, { ...origin, intercept });
      const sizes = coordinates.fromWeights.values;
      return (gradient.weights as Float64Array).reduce(
        (most, slope, at) => Math.max(most, Math.abs(slope) * sizes[Math.floor(at / term.width)]),
        0,
      );
    });
  }

  /** The loss of every row, from margins computed in float64. */
  async rowLosses(coefficients: Coefficients): Promise<Floats> {
    const margins = hostMargins(await this.design.host(), shifted(coefficients, -this.offset));
    return Holdings.during(this.device, (holdings) => {
      const term = new DataTerm(holdings, this.response, new Float64Array(this.design.rows));
      const { values, slopes } = term.loss(holdings.vector(margins));
      holdings.own(slopes);
      return this.device.download(holdings.own(values));
    });
  }

  private origin(shares: Float64Array): Coefficients {
    const width = widthOf(this.response);
    return {
      weights: new Float32Array(this.design.columns * width),
      intercept: new Array(width).fill(startingIntercept(this.response, shares)),
    };
  }

  private async fitSmooth(
    holdings: Holdings<V>,
    request: Request<V>,
    start: Coefficients,
    options: Options,
  ): Promise<Fit> {
    const { l2, shares, precondition } = request;
    const { response, design, device } = this;
    const curvature = this.curvature({ l2, shares });
    const { coordinates, ...sizes } = await condition(
      design,
      precondition ? undefined : curvature,
      device.precision,
    );
    const { kind } = response.loss;
    const canRunOff = l2 === 0 && (kind === 'logistic' || kind === 'softmax');
    const floor = canRunOff ? separatingLoss(shares) : -Infinity;
    const verdict: Variant<V>['verdict'] = (value) => (value < floor ? SEPARABLE : undefined);
    if (!coordinates) {
      const isCold = request.start === undefined;
      const data = { design, response, shares, l2, ...sizes };
      return fitPlain(holdings, { ...data, start, isCold, options, precondition, verdict });
    }
    const term = new DataTerm(holdings, response, shares);
    const variant = { ...inCoordinates(holdings, coordinates, l2, term.width), verdict };
    const pairs = withMemory(device, options, sizes.entries / design.columns);
    const settings = { ...resolveSettings(options), ...pairs };
    const fit = await term.minimize(variant, intoCoordinates(coordinates, start), settings);
    return { ...fit, ...outOfCoordinates(coordinates, fit) };
  }

  private async fitLasso(
    holdings: Holdings<V>,
    { l2, l1, shares }: Request<V>,
    start: Coefficients,
    options: Options,
  ): Promise<Fit> {
    // The rounded corners break conjugacy, and the working set makes pairs cheap.
    const settings = resolveSettings({ ...options, memory: options.memory ?? 20 });
    const coordinates = await this.standardized({ l2, shares });
    const term = new DataTerm(holdings, this.response, shares);
    const curvature = typicalCurvature(this.response, shares);
    const lasso = new Lasso(term, coordinates, { l2, l1, curvature }, settings);
    const fit = await lasso.fit(holdings, intoCoordinates(coordinates, start));
    return { ...fit, ...outOfCoordinates(coordinates, fit) };
  }

  private curvature({ l2, shares }: Pick<Request<V>, 'l2' | 'shares'>): Curvature {
    const { response } = this;
    return {
      shares,
      ridge: l2 / typicalCurvature(response, shares),
      intercept: response.intercept,
    };
  }

  private async standardized(request: Pick<Request<V>, 'l2' | 'shares'>): Promise<Coordinates> {
    return standardize(await this.design.host(), this.curvature(request));
  }

  /** Classes that separate only in part leave the loss a floor, but the weights no limit. */
  private async noteSeparation(fit: Fit, shares: Float64Array): Promise<Fit> {
    const { kind } = this.response.loss;
    let note: string | undefined;
    if (kind === 'squared-hinge' && fit.result.value < separatingLoss(shares)) {
      note = 'The classes are separable, so many other weights fit as well';
    } else if ((kind === 'logistic' || kind === 'softmax') && fit.result.status !== 'unbounded') {
      const losses = await this.rowLosses(fit);
      if (losses.some((loss, row) => loss < CERTAIN && shares[row] > 0)) {
        note =
          'Some rows are fitted with certainty, so the classes may be partly separable, and the ' +
          'size of some weights arbitrary';
      }
    }
    if (!note) return fit;
    const message = `${fit.result.message} ${note}: add ${penaltyAdvice()}`;
    return { ...fit, result: { ...fit.result, message } };
  }
}

function shifted<T extends Coefficients>(coefficients: T, offset: number): T {
  return { ...coefficients, intercept: coefficients.intercept.map((value) => value + offset) };
}
