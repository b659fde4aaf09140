import { limitReached } from '../core/budget.js';
import type { Device } from '../device/contract.js';
import type { Coefficients, Design, Response } from '../glm/device.js';
import { Regression } from '../glm/regression.js';
import { type Classes, listLabels } from './labels.js';
import { type ProblemOptions, solverOptions } from './options.js';
import { encodeResponse } from './response.js';
import { rowShares } from './shares.js';
import type { Estimate, Penalty } from './types.js';

/** One X and y, ready to be fitted at many penalties and on many subsets, against one clock. */
export class Problem<V> {
  readonly response: Response<V>;
  readonly classes?: Classes;
  readonly shares: Float64Array;
  readonly warmStart?: Coefficients;
  readonly regression: Regression<V>;
  private readonly startTime = performance.now();

  constructor(
    device: Device<V>,
    readonly design: Design<V>,
    y: ArrayLike<unknown>,
    private readonly options: ProblemOptions<V>,
  ) {
    const { rows, columns } = design;
    if (rows === 0 || columns === 0) {
      throw new RangeError(`X is ${rows} × ${columns}. Give it at least one row and one column.`);
    }
    const encoded = encodeResponse(y, { rows, columns, precision: device.precision }, options);
    this.response = encoded.response;
    this.classes = encoded.classes;
    this.shares = rowShares(rows, this.classes, options);
    this.warmStart = options.warmStart && this.startFrom(options.warmStart);
    this.regression = new Regression(device, design, this.response);
  }

  async fit({ l2, l1 }: Penalty, start = this.warmStart, shares = this.shares): Promise<Estimate> {
    const { maxSeconds = Infinity, precondition } = this.options;
    const elapsed = (performance.now() - this.startTime) / 1000;
    const { weights, intercept, result } = await this.regression.fit(
      { l2, l1, shares, start, precondition },
      { ...solverOptions(this.options), maxSeconds: Math.max(0, maxSeconds - elapsed) },
    );
    const { loss } = this.response;
    return {
      loss: loss.kind,
      huberDelta: loss.kind === 'huber' ? loss.delta : undefined,
      labels: this.classes?.labels,
      columns: this.design.columns,
      weights,
      intercept,
      l2,
      l1,
      // The solver knows only the time that was left.
      result:
        result.status === 'max-time'
          ? { ...result, ...limitReached('max-time', 'maxSeconds', maxSeconds) }
          : result,
    };
  }

  private startFrom({ columns, labels, weights, intercept }: Estimate): Coefficients {
    const width = this.response.targets.length / this.design.rows;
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
    return { weights, intercept: this.response.intercept ? intercept : intercept.map(() => 0) };
  }
}

/** Whether a fit ended for a reason that also ends every later one. */
export function wasInterrupted({ result: { status } }: Estimate): boolean {
  return status === 'aborted' || status === 'max-time';
}
