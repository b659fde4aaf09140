import { Batch } from '../core/batch.js';
import type { Result, Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import { runAsync } from '../core/task.js';
import type { Device, Matrix, RowLosses } from '../device/contract.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { Settings } from '../solver/options.js';
import { BlockSpace, type Blocks } from './block-space.js';
import type { Coefficients, Response } from './device.js';
import type { Holdings } from './holdings.js';
import { LinearObjective, type LinearProblem } from './objective.js';

export interface Fit extends Coefficients {
  readonly result: Omit<Result<never>, 'x'>;
}

/** What varies between the objectives that share their rows and loss. */
export interface Variant<V>
  extends Pick<LinearProblem<V>, 'penalties' | 'isSolved' | 'precondition' | 'callersGradient'> {
  readonly X: Matrix<V>;
  /** In place of the start's, where weights cannot be uploaded. */
  startingWeights?(): V;
  /** Ends a run early, given its value after a step. */
  verdict?(value: number): Termination | undefined;
}

export function widthOf({ loss }: Response<unknown>): number {
  return loss.kind === 'softmax' ? loss.classes : 1;
}

export function repeatEach(values: Float64Array, times: number): Float64Array {
  if (times === 1) return values;
  return new Float64Array(values.length * times).map((_, at) => values[Math.floor(at / times)]);
}

/** The targets, the rows' shares and the loss on a device. Coefficients come and go by the host. */
export class DataTerm<V> {
  readonly device: Device<V>;
  readonly width: number;
  private readonly space: BlockSpace<V>;
  private readonly targets: V;
  private readonly shares: { rowShares: V; marginShares: V };
  private readonly ones: Matrix<V>[];

  constructor(
    holdings: Holdings<V>,
    private readonly response: Response<V>,
    shares: Float64Array,
  ) {
    const rows = shares.length;
    this.device = holdings.device;
    this.width = widthOf(response);
    this.space = new BlockSpace(this.device);
    this.targets = holdings.vector(response.targets);
    const rowShares = holdings.vector(shares);
    const marginShares =
      this.width === 1 ? rowShares : holdings.vector(repeatEach(shares, this.width));
    this.shares = { rowShares, marginShares };
    this.ones = response.intercept
      ? [holdings.matrix({ rows, columns: 1, values: new Float32Array(rows).fill(1) })]
      : [];
  }

  loss(margins: V): RowLosses<V> {
    const { loss } = this.response;
    return loss.kind === 'custom'
      ? loss.evaluate(margins, this.targets)
      : this.device.loss(loss, margins, this.targets);
  }

  async minimize(variant: Variant<V>, start: Coefficients, settings: Settings): Promise<Fit> {
    const objective = this.objective(variant);
    const run = await runAsync(
      ConjugateGradient.start(this.space, objective, this.upload(start, variant), settings),
    );
    try {
      let termination: Termination | undefined;
      while (!termination) {
        termination = await runAsync(run.step());
        termination = variant.verdict?.(run.value) ?? termination;
      }
      const coefficients = await this.download(run.x);
      const { x, ...result } = run.finish(termination);
      this.space.dispose(x);
      return { ...coefficients, result };
    } finally {
      run.dispose();
    }
  }

  async evaluate(
    variant: Variant<V>,
    at: Coefficients,
  ): Promise<{ value: number; gradient: Coefficients }> {
    const scope = new Scope(this.space);
    try {
      const batch = new Batch(scope);
      const x = scope.adopt(this.upload(at, variant));
      const { value, gradient } = this.objective(variant).evaluate(x, batch);
      await runAsync(batch.read());
      return { value: value(), gradient: await this.download(gradient) };
    } finally {
      scope.dispose();
    }
  }

  private objective(variant: Variant<V>): LinearObjective<V> {
    return new LinearObjective(this.space, {
      ...variant,
      ...this.shares,
      matrices: [variant.X, ...this.ones],
      width: this.width,
      loss: (margins) => this.loss(margins),
    });
  }

  private upload({ weights, intercept }: Coefficients, variant: Variant<V>): Blocks<V> {
    return this.space.build(1 + this.ones.length, (block) =>
      block === 0
        ? (variant.startingWeights?.() ?? this.device.upload(weights))
        : this.device.upload(Float64Array.from(intercept)),
    );
  }

  private async download([weights, intercept]: Blocks<V>): Promise<Coefficients> {
    return {
      weights: await this.device.download(weights),
      intercept: intercept
        ? [...(await this.device.download(intercept))]
        : new Array(this.width).fill(0),
    };
  }
}
