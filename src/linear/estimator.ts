import { type Peers, total } from '../cluster/peers.js';
import { Budget, limitReached } from '../core/budget.js';
import type { Device } from '../device/contract.js';
import {
  type Coefficients,
  type ColumnOptions,
  type Design,
  peersOf,
  type Response,
} from '../glm/data.js';
import { Glm } from '../glm/glm.js';
import { isClassifier } from '../glm/losses.js';
import { resolveSettings } from '../solver/options.js';
import { checkColumnOptions, spreadColumnOptions, withinBounds } from './column-options.js';
import { type Classes, findClassesOn, listLabels } from './labels.js';
import type { EstimatorOptions, ModelOptions } from './options.js';
import { agreedOptions, withOneRow } from './own-part.js';
import { refined } from './refine.js';
import { checkLength, encodeResponse } from './response.js';
import { normalizedWeights } from './sample-weights.js';
import { type StoredColumns, weightsOn } from './stored-columns.js';
import type { Estimate, Regularization, Score } from './types.js';

/** A fit holds several vectors of this length, of 2 GiB each. */
const MOST_COLUMNS = 2 ** 28;

/** One X and y, ready to be fitted at many penalties and on many subsets. The options have passed their checks. */
export class Estimator<V> {
  readonly columnOptions: ColumnOptions;
  readonly stored: StoredColumns;
  readonly glm: Glm<V>;
  readonly peers: Peers;
  /** Those of a cross-validation so far, which a checkpoint keeps. */
  readonly scores: Score[];
  private readonly warmStart?: Coefficients;

  static async create<V>(
    device: Device<V>,
    own: Design<V>,
    y: ArrayLike<unknown>,
    given: EstimatorOptions<V>,
    /** `maxSeconds` is for all the fits together, and the other limits are for each. */
    clock = new Budget(resolveSettings(given)),
  ): Promise<Estimator<V>> {
    const { ranks, loss } = given;
    const peers = peersOf({ ranks });
    checkSize(await total(peers, own.rows), own.columns);
    checkLength(y, 'y', own.rows);
    const options = ranks ? await agreedOptions(ranks, own, given) : given;
    const design = ranks ? { ...withOneRow(own, device), ranks } : own;
    const { rows, columns } = design;
    const isLabelled = typeof loss === 'string' && isClassifier(loss);
    let classes = isLabelled ? await findClassesOn(peers, y) : undefined;
    if (classes && own.rows === 0) classes = { ...classes, indices: new Int32Array(1) };
    const shape = { rows, columns, precision: device.precision };
    const response = encodeResponse(own.rows > 0 ? y : [0], classes, shape, options);
    const sampleWeights = await normalizedWeights(rows, classes, options, peers);
    return new Estimator(device, design, response, classes, sampleWeights, options, clock);
  }

  private constructor(
    readonly device: Device<V>,
    readonly design: Design<V>,
    readonly response: Response<V>,
    readonly classes: Classes | undefined,
    readonly sampleWeights: Float64Array,
    private readonly options: EstimatorOptions<V>,
    private readonly clock: Budget,
  ) {
    const { columns } = design;
    const { resumed } = options.checkpoints ?? {};
    this.peers = peersOf(design);
    this.stored = options.stored ?? { columns };
    const perColumn = checkColumnOptions(options, columns);
    // Under 'auto' a fit on a float32 device may still end in float64, and the ranks' devices may differ.
    const precision = options.precision === 'auto' || options.ranks ? 'float64' : device.precision;
    this.columnOptions = spreadColumnOptions(perColumn, columns, precision);
    this.scores = [...(resumed?.scores ?? [])];
    this.warmStart =
      resumed?.coefficients ?? (options.warmStart && this.startFrom(options.warmStart));
    this.glm = new Glm(device, design, response);
  }

  get limitsIterations(): boolean {
    return this.options.maxIterations !== undefined;
  }

  /** A fit to all the rows, to the last digit that can be had. */
  async solve(penalty: Regularization, start?: Coefficients, patience?: number): Promise<Estimate> {
    const { device, design, response, sampleWeights, options } = this;
    const first = await this.fit(penalty, start, undefined, patience);
    const hasTolerance =
      (options.gradientTolerance ?? options.relativeGradientTolerance) !== undefined;
    const isRefinable = device.precision === 'float64' && !design.ranks;
    if (!isRefinable || hasTolerance || this.columnOptions.bounds) return first;
    return refined(first, { design, response, sampleWeights }, async (residuals) => {
      const rest = {
        ...options,
        ...remainingAfter(first, options),
        offset: undefined,
        warmStart: undefined,
      };
      return (await Estimator.create(device, design, residuals, rest, this.clock)).fit(penalty);
    });
  }

  async fit(
    { l2, l1 }: Regularization,
    start = this.warmStart,
    /** The weights of a fold's training rows. */
    fold?: Float64Array,
    /** The most iterations, unless the caller has set them. */
    patience?: number,
  ): Promise<Estimate> {
    const { maxSeconds = Infinity, maxIterations = patience, precondition, wording } = this.options;
    const { checkpoints } = this.options;
    const options = {
      ...this.options,
      maxIterations,
      maxSeconds: Math.max(0, maxSeconds - this.clock.seconds),
    };
    const fit = await this.glm.fit({
      ...this.columnOptions,
      l2,
      l1,
      sampleWeights: fold ?? this.sampleWeights,
      isForScoring: fold !== undefined,
      start,
      precondition,
      options,
      wording,
      onStep:
        checkpoints &&
        ((take) => checkpoints.offer(() => ({ scores: [...this.scores], coefficients: take() }))),
    });
    const { loss, formula } = this.response;
    // The solver knows only the time that was left.
    const late =
      fit.result.status === 'max-time' &&
      maxSeconds < Infinity &&
      limitReached('max-time', 'maxSeconds', maxSeconds);
    return {
      ...fit,
      weights: withinBounds(fit.weights, this.columnOptions, fit.plan.precision),
      loss: loss.name,
      huberDelta: 'delta' in formula ? formula.delta : undefined,
      labels: this.classes?.labels,
      ...this.stored,
      l2,
      l1,
      result: { ...fit.result, ...late },
    };
  }

  private startFrom(model: Estimate): Coefficients {
    const { columns, labels, intercept } = model;
    const { width } = this.response;
    if (columns !== this.stored.columns || intercept.length !== width) {
      throw new RangeError(
        `warmStart has ${columns} × ${intercept.length} weights, but this fit has ${this.stored.columns} × ${width}. Use a model of the same features and classes.`,
      );
    }
    const own = this.classes?.labels;
    if (labels && own?.some((label, index) => label !== labels[index])) {
      throw new RangeError(
        `warmStart has the labels ${listLabels(labels)}, but y has ${listLabels(own)}. Use a model of the same classes.`,
      );
    }
    return {
      weights: withinBounds(weightsOn(model, this.stored.indices), this.columnOptions, 'float64'),
      intercept: this.response.intercept ? intercept : intercept.map(() => 0),
    };
  }
}

function checkSize(rows: number, columns: number): void {
  if (rows === 0 || columns === 0) {
    throw new RangeError(`X is ${rows} × ${columns}. Give it at least one row and one column.`);
  }
  if (columns > MOST_COLUMNS) {
    throw new RangeError(
      `X has ${columns} columns that each need a weight, and a fit holds ${MOST_COLUMNS} at most. Use fewer columns, or bounds that allow a weight of 0.`,
    );
  }
}

/** The options under which a second run counts on from the first. */
function remainingAfter({ result }: Estimate, options: ModelOptions): ModelOptions {
  const { maxIterations, maxEvaluations, onIteration } = resolveSettings(options);
  return {
    maxIterations: Math.max(0, maxIterations - result.iterations),
    // A run always makes one evaluation.
    maxEvaluations: Math.max(1, maxEvaluations - result.functionEvaluations),
    onIteration:
      onIteration &&
      ((progress) =>
        onIteration({
          ...progress,
          iteration: result.iterations + progress.iteration,
          functionEvaluations: result.functionEvaluations + progress.functionEvaluations,
          gradientEvaluations: result.gradientEvaluations + progress.gradientEvaluations,
        })),
  };
}

/** Whether a fit ended for a reason that also ends every later one. */
export function wasInterrupted({ result: { status } }: Estimate): boolean {
  return status === 'aborted' || status === 'max-time';
}
