import { Budget, limitReached } from '../core/budget.js';
import type { Device } from '../device/contract.js';
import type { Coefficients, ColumnOptions, Design, Response } from '../glm/data.js';
import { Glm } from '../glm/glm.js';
import { resolveSettings } from '../solver/options.js';
import { checkColumnOptions, spreadColumnOptions, withinBounds } from './column-options.js';
import { type Classes, listLabels } from './labels.js';
import type { EstimatorOptions } from './options.js';
import { encodeResponse } from './response.js';
import { normalizedWeights } from './sample-weights.js';
import type { Estimate, Regularization } from './types.js';

/** One X and y, ready to be fitted at many penalties and on many subsets. The options have passed their checks. */
export class Estimator<V> {
  readonly response: Response<V>;
  readonly classes?: Classes;
  readonly sampleWeights: Float64Array;
  readonly columnOptions: ColumnOptions;
  readonly glm: Glm<V>;
  private readonly warmStart?: Coefficients;

  constructor(
    private readonly device: Device<V>,
    readonly design: Design<V>,
    y: ArrayLike<unknown>,
    private readonly options: EstimatorOptions<V>,
    /** `maxSeconds` is for all the fits together, and the other limits are for each. */
    private readonly clock = new Budget(resolveSettings(options)),
  ) {
    const { rows, columns } = design;
    if (rows === 0 || columns === 0) {
      throw new RangeError(`X is ${rows} × ${columns}. Give it at least one row and one column.`);
    }
    const encoded = encodeResponse(y, { rows, columns, precision: device.precision }, options);
    this.response = encoded.response;
    this.classes = encoded.classes;
    this.sampleWeights = normalizedWeights(rows, this.classes, options);
    const perColumn = checkColumnOptions(options, columns);
    this.columnOptions = spreadColumnOptions(perColumn, columns, device.precision);
    this.warmStart = options.warmStart && this.startFrom(options.warmStart);
    this.glm = new Glm(device, design, this.response);
  }

  async fit(
    { l2, l1 }: Regularization,
    start = this.warmStart,
    sampleWeights = this.sampleWeights,
  ): Promise<Estimate> {
    const { maxSeconds = Infinity, precondition, wording } = this.options;
    const options = { ...this.options, maxSeconds: Math.max(0, maxSeconds - this.clock.seconds) };
    const fit = await this.glm.fit({
      ...this.columnOptions,
      l2,
      l1,
      sampleWeights,
      start,
      precondition,
      options,
      wording,
    });
    const { loss, formula } = this.response;
    // The solver knows only the time that was left.
    const late =
      fit.result.status === 'max-time' && limitReached('max-time', 'maxSeconds', maxSeconds);
    return {
      ...fit,
      weights: withinBounds(fit.weights, this.columnOptions, fit.plan.precision),
      loss: loss.name,
      huberDelta: 'delta' in formula ? formula.delta : undefined,
      labels: this.classes?.labels,
      columns: this.design.columns,
      l2,
      l1,
      result: { ...fit.result, ...late },
    };
  }

  /** The same X, options and clock, with another y. */
  withTargets(y: ArrayLike<unknown>): Estimator<V> {
    return new Estimator(this.device, this.design, y, this.options, this.clock);
  }

  private startFrom({ columns, labels, weights, intercept }: Estimate): Coefficients {
    const { width } = this.response;
    if (columns !== this.design.columns || intercept.length !== width) {
      throw new RangeError(
        `warmStart has ${columns} × ${intercept.length} weights, but this fit has ${this.design.columns} × ${width}. Use a model of the same features and classes.`,
      );
    }
    const own = this.classes?.labels;
    if (labels && own?.some((label, index) => label !== labels[index])) {
      throw new RangeError(
        `warmStart has the labels ${listLabels(labels)}, but y has ${listLabels(own)}. Use a model of the same classes.`,
      );
    }
    return {
      weights: withinBounds(weights, this.columnOptions, 'float64'),
      intercept: this.response.intercept ? intercept : intercept.map(() => 0),
    };
  }
}

/** Whether a fit ended for a reason that also ends every later one. */
export function wasInterrupted({ result: { status } }: Estimate): boolean {
  return status === 'aborted' || status === 'max-time';
}
