import type { Node } from '../compiler/node.js';
import type { Budget } from '../core/budget.js';
import type { Formula } from '../core/formula.js';
import type { Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import { runAsync, type Task } from '../core/task.js';
import type { Device, Matrix, RowLosses } from '../device/contract.js';
import { rowLosses, weighted } from '../device/losses.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { SeparableTerm } from '../solver/coordinates.js';
import type { Settings } from '../solver/options.js';
import { iterate } from '../solver/solve.js';
import { BlockSpace, type Blocks } from './block-space.js';
import type { Coefficients, Fit, Response } from './data.js';
import { LinearObjective, type ObjectiveParts } from './objective.js';

export type DatafitDevice<V> = Omit<Device<V>, 'name' | 'denseMatrix'>;

/** What varies between the objectives that share a datafit. */
export interface Subproblem<V>
  extends Pick<
    ObjectiveParts<V>,
    'penalties' | 'isSolved' | 'precondition' | 'inverseHessian' | 'originalGradient'
  > {
  readonly X: Matrix<V>;
  /** Bounds and an l1 penalty, with an entry for each weight. */
  readonly separable?: SeparableTerm<Float64Array>;
  /** A value below this proves that the classes are separable, and ends the run so. */
  readonly floor?: { readonly value: number; readonly termination: Termination };
  /** In place of the start's, where weights cannot be uploaded. */
  startingWeights?(): V;
}

const WEIGHTED: Formula = {
  key: 'weighted losses',
  build(graph, [values, slopes, weights]) {
    const inRows = (x: Node): Node => graph.reshape(x, [values.size, x.size / values.size]);
    const losses = { values: inRows(values), slopes: inRows(slopes) };
    return { vectors: weighted(graph, losses, inRows(weights)) };
  },
};

/** What leaves an intercept free. */
const FREE = { lower: -Infinity, upper: Infinity, l1: 0 };

/** Σ sᵢ ℓ(zᵢ, yᵢ) for sample weights s, on a device. Coefficients come and go by the host. */
export class Datafit<V> {
  readonly width: number;
  private readonly space: BlockSpace<V>;
  private readonly targets: V;
  private readonly rowWeights: V;
  private readonly offsets?: V;
  private readonly ones: Matrix<V>[];

  constructor(
    readonly device: DatafitDevice<V>,
    scope: Scope<V>,
    private readonly response: Response<V>,
    sampleWeights: Float64Array,
  ) {
    const { width, targets, intercept } = response;
    const rows = sampleWeights.length;
    const upload = (values: Float64Array): V => scope.adopt(device.upload(values));
    this.width = width;
    this.space = new BlockSpace(device);
    this.targets = upload(targets);
    this.rowWeights = upload(sampleWeights);
    this.offsets = response.offsets && upload(response.offsets);
    this.ones = intercept
      ? [scope.own(device.matrix({ rows, columns: 1, values: new Float32Array(rows).fill(1) }))]
      : [];
  }

  /** The loss of each row, and the slopes of their weighted sum. */
  loss(margins: V): RowLosses<V> {
    const { device, targets, rowWeights } = this;
    const { formula } = this.response;
    if (typeof formula !== 'function')
      return rowLosses(device, formula, margins, targets, rowWeights);
    const { values, slopes } = formula(margins, targets);
    try {
      const { vectors } = device.compute(WEIGHTED, [values, slopes, rowWeights]);
      return { values: vectors[0], slopes: vectors[1] };
    } finally {
      device.dispose(values);
      device.dispose(slopes);
    }
  }

  /** One run of the solver. The result's counts are the budget's. */
  async minimize(
    subproblem: Subproblem<V>,
    start: Coefficients,
    settings: Settings,
    budget?: Budget,
  ): Promise<Fit> {
    const scope = new Scope(this.space);
    try {
      const parts = Object.entries(subproblem.separable ?? {}).map(([part, weights]) => {
        const intercept = new Array(this.width).fill(FREE[part as keyof typeof FREE]);
        return [part, scope.adopt(this.upload({ weights, intercept }))];
      });
      let isCertified = false;
      const isSolved: Subproblem<V>['isSolved'] = (point, gMg) => {
        isCertified = subproblem.isSolved?.(point, gMg) ?? false;
        return isCertified;
      };
      const objective = this.objective({ ...subproblem, isSolved }, Object.fromEntries(parts));
      return {
        ...(await this.iterate(objective, subproblem, start, settings, budget)),
        isCertified,
      };
    } finally {
      scope.dispose();
    }
  }

  private async iterate(
    objective: LinearObjective<V>,
    subproblem: Subproblem<V>,
    start: Coefficients,
    settings: Settings,
    budget?: Budget,
  ): Promise<Fit> {
    const { space } = this;
    const x0 = this.upload(start, subproblem);
    const solver = await runAsync(ConjugateGradient.start(space, objective, x0, settings, budget));
    const { floor } = subproblem;
    const separated = (): Termination | undefined =>
      floor && solver.value < floor.value ? floor.termination : undefined;
    function* afterStep(hasEnded: boolean): Task<Termination | undefined> {
      if (!hasEnded && subproblem.inverseHessian?.update(solver.x)) yield* solver.reprecondition();
      return separated();
    }
    try {
      const termination = await runAsync(iterate(solver, afterStep));
      const coefficients = await this.download(solver.x);
      const { x, ...result } = solver.finish(separated() ?? termination);
      space.dispose(x);
      return { ...coefficients, result };
    } finally {
      solver.dispose();
    }
  }

  private objective(
    subproblem: Subproblem<V>,
    separable: SeparableTerm<Blocks<V>>,
  ): LinearObjective<V> {
    return new LinearObjective(this.space, {
      ...subproblem,
      separable,
      offsets: this.offsets,
      rowWeights: this.rowWeights,
      matrices: [subproblem.X, ...this.ones],
      width: this.width,
      loss: (margins) => this.loss(margins),
    });
  }

  private upload({ weights, intercept }: Coefficients, subproblem?: Subproblem<V>): Blocks<V> {
    return this.space.build(1 + this.ones.length, (block) =>
      block === 0
        ? (subproblem?.startingWeights?.() ?? this.device.upload(weights))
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
