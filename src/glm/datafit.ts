import type { Budget } from '../core/budget.js';
import type { Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import { awaiting, runAsync, type Task } from '../core/task.js';
import type { Device, Matrix, RowLosses } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { SeparableTerm } from '../solver/coordinates.js';
import type { Objective } from '../solver/objective.js';
import type { Settings } from '../solver/options.js';
import { iterate } from '../solver/solve.js';
import { BlockSpace, type Blocks } from './block-space.js';
import type { Coefficients, Fit, Response } from './data.js';
import { FlatObjective, type FlatParts, suitsFlatObjective } from './flat-objective.js';
import { LinearObjective, type ObjectiveParts } from './objective.js';
import { ridge } from './penalties.js';
import { weightedLosses } from './weighted-losses.js';

export type DatafitDevice<V> = Omit<Device<V>, 'name' | 'denseMatrix'>;

/** What varies between the objectives that share a datafit. */
export interface Subproblem<V>
  extends Pick<ObjectiveParts<V>, 'isSolved' | 'precondition' | 'inverseHessian'>,
    Pick<FlatParts<V>, 'ridge' | 'original'> {
  readonly X: Matrix<V>;
  /** Bounds and an l1 penalty, with an entry for each weight. */
  readonly separable?: SeparableTerm<Float64Array>;
  /** A diagonal preconditioner, with an entry for each weight. */
  readonly diagonal?: Float64Array;
  /** After this many steps the run ends, with `isUnfinished`. */
  readonly patience?: number;
  /** A value below this proves that the classes are separable, and ends the run so. */
  readonly floor?: { readonly value: number; readonly termination: Termination };
  /** In place of the start's, where weights cannot be uploaded. */
  startingWeights?(): V;
}

export const UNFINISHED: Termination = {
  status: 'max-iterations',
  message: 'The run is to be continued.',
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

  constructor(
    readonly device: DatafitDevice<V>,
    scope: Scope<V>,
    private readonly response: Response<V>,
    private readonly sampleWeights: Float64Array,
  ) {
    const { width, targets } = response;
    const upload = (values: Float64Array): V => scope.adopt(device.upload(values));
    this.width = width;
    this.space = new BlockSpace(device);
    this.targets = upload(targets);
    this.rowWeights = upload(sampleWeights);
    this.offsets = response.offsets && upload(response.offsets);
  }

  /** The loss of each row, and the slopes of their weighted sum. */
  loss(margins: V): RowLosses<V> {
    return weightedLosses(
      this.device,
      this.response.formula,
      margins,
      this.targets,
      this.rowWeights,
    );
  }

  /** The weighted sum of the losses alone, for a solver whose vectors are elsewhere. */
  meanLoss(X: Matrix<V>, scope: Scope<Blocks<V>>): Objective<Blocks<V>> {
    return this.blockObjective(this.parts({ X, ridge: { l2: 0 } }), scope);
  }

  private parts(subproblem: Omit<Subproblem<V>, 'separable' | 'diagonal'>): FlatParts<V> {
    const { formula, intercept } = this.response;
    return {
      ...subproblem,
      offsets: this.offsets,
      rowWeights: this.rowWeights,
      matrices: [subproblem.X],
      targets: this.targets,
      hasIntercept: intercept,
      hasZeroWeights: false,
      formula: typeof formula === 'function' ? undefined : formula,
      width: this.width,
      loss: (margins) => this.loss(margins),
    };
  }

  /** One run of the solver. The result's counts are the budget's. */
  async minimize(
    subproblem: Subproblem<V>,
    start: Coefficients,
    settings: Settings,
    budget?: Budget,
  ): Promise<Fit> {
    const { device, width } = this;
    // Without pairs, steps must be exact, and the cheap line search pays for its waits.
    const isFlat =
      device.launchesKernels === true &&
      settings.memory > 0 &&
      suitsFlatObjective(subproblem.ridge);
    const scope = new Scope(this.space);
    const constant = (weights: Float64Array, forIntercept: number): Blocks<V> =>
      scope.adopt(this.upload({ weights, intercept: new Array(width).fill(forIntercept) }, isFlat));
    try {
      const separable = Object.entries(subproblem.separable ?? {}).map(([part, weights]) => [
        part,
        constant(weights, FREE[part as keyof typeof FREE]),
      ]);
      let isCertified = false;
      const parts: FlatParts<V> = {
        ...this.parts(subproblem),
        isSolved(point, gMg) {
          isCertified = subproblem.isSolved?.(point, gMg) ?? false;
          return isCertified;
        },
        separable: Object.fromEntries(separable),
        diagonal: subproblem.diagonal && constant(subproblem.diagonal, 1),
        hasZeroWeights: isFlat && this.sampleWeights.includes(0),
      };
      const objective = isFlat
        ? new FlatObjective(device, scope, parts)
        : this.blockObjective(parts, scope);
      const x0 = this.upload(start, isFlat, subproblem);
      return { ...(await this.iterate(objective, subproblem, x0, settings, budget)), isCertified };
    } finally {
      scope.dispose();
    }
  }

  private blockObjective(parts: FlatParts<V>, scope: Scope<Blocks<V>>): LinearObjective<V> {
    const { width, hasIntercept, matrices, original } = parts;
    const { rows } = matrices[0];
    const { l2, B } = parts.ridge;
    const matrix = (entries: Rows): Matrix<V> => scope.own(this.device.matrix(entries));
    const column = (values: Floats): Matrix<V> =>
      matrix({ rows: values.length, columns: 1, values });
    return new LinearObjective(this.space, {
      ...parts,
      matrices: hasIntercept ? [...matrices, column(new Float32Array(rows).fill(1))] : matrices,
      penalties: l2 > 0 ? [ridge(l2, B && { matrix: matrix(B), width })] : [],
      original: original && {
        inverse: matrix(original.fromWeights),
        means: column(original.centre),
      },
    });
  }

  /** Takes over x0. */
  private async iterate(
    objective: Objective<Blocks<V>>,
    subproblem: Subproblem<V>,
    x0: Blocks<V>,
    settings: Settings,
    budget?: Budget,
  ): Promise<Fit> {
    const { space } = this;
    const solver = await runAsync(ConjugateGradient.start(space, objective, x0, settings, budget));
    const { floor } = subproblem;
    const separated = (): Termination | undefined =>
      floor && solver.value < floor.value ? floor.termination : undefined;
    function* afterStep(hasEnded: boolean): Task<Termination | undefined> {
      const hessian = hasEnded ? undefined : subproblem.inverseHessian;
      if (hessian && (yield* awaiting(() => hessian.update(solver.x))))
        yield* solver.reprecondition();
      const isOver = !hasEnded && solver.iterations >= (subproblem.patience ?? Infinity);
      return separated() ?? (isOver ? UNFINISHED : undefined);
    }
    try {
      const termination = await runAsync(iterate(solver, afterStep));
      const coefficients = await this.download(solver.x);
      const { x, ...result } = solver.finish(separated() ?? termination);
      space.dispose(x);
      return { ...coefficients, result, isUnfinished: termination === UNFINISHED };
    } finally {
      solver.dispose();
    }
  }

  upload(
    { weights, intercept }: Coefficients,
    isFlat = false,
    subproblem?: Subproblem<V>,
  ): Blocks<V> {
    const { device, response } = this;
    if (isFlat && response.intercept) {
      const joined = new Float32Array(weights.length + intercept.length);
      joined.set(weights);
      joined.set(intercept, weights.length);
      return [device.upload(joined)];
    }
    return this.space.build(response.intercept ? 2 : 1, (block) =>
      block === 0
        ? (subproblem?.startingWeights?.() ?? device.upload(weights))
        : device.upload(Float64Array.from(intercept)),
    );
  }

  async download([first, second]: Blocks<V>): Promise<Coefficients> {
    const { device, width } = this;
    const values = await device.download(first);
    if (!this.response.intercept) return { weights: values, intercept: new Array(width).fill(0) };
    return second
      ? { weights: values, intercept: [...(await device.download(second))] }
      : { weights: values.slice(0, -width), intercept: [...values.slice(-width)] };
  }
}
