// MPRP on a working set, with the l1 penalty and the bounds as the solver's separable term.
import type { Budget } from '../../core/budget.js';
import { Scope } from '../../core/scope.js';
import { runAsync } from '../../core/task.js';
import type { Device } from '../../device/contract.js';
import type { Objective } from '../../solver/objective.js';
import type { Settings } from '../../solver/options.js';
import { solve } from '../../solver/solve.js';
import type { Response } from '../data.js';
import { dot, repeatEach } from '../host-rows.js';
import { weightedLosses } from '../weighted-losses.js';
import { shiftToLeastPenalty } from './penalty.js';
import type { Place, Point, Problem } from './problem.js';
import { type ScaledSet, scaleSet } from './scaled-set.js';
import type { Outcome, Stepper } from './working-set.js';

/** The solver measures error by another norm, and a second run would have to relearn its pairs. */
const TO_SPARE = 0.3;
/** Below this error, float32 is better left to stop by the solver's own tests than by a tolerance. */
const FLOAT32_REACH = 1e-3;

export class Descent<V, W> implements Stepper {
  constructor(
    private readonly problem: Problem<V>,
    private readonly device: Device<W>,
    private readonly formula: Response<W>['formula'],
    private readonly settings: Settings,
    private readonly budget: Budget,
  ) {}

  async step(point: Point, goal: number, isExact: boolean): Promise<Outcome> {
    const { problem, device, budget } = this;
    const isFloat32 = device.precision === 'float32';
    const runsToEnd = isFloat32 ? isExact || goal < FLOAT32_REACH : false;
    const settings = {
      ...this.settings,
      gradientTolerance: undefined,
      relativeGradientTolerance: runsToEnd
        ? undefined
        : Math.max((TO_SPARE * goal) / point.error, 1e-12),
    };
    const scaled = scaleSet(problem, point);
    const scope = new Scope(device);
    try {
      const objective = this.objective(point, scaled, scope);
      const start = device.upload(toVariables(point, scaled, problem.width));
      const result = await runAsync(solve(device, objective, start, settings, budget));
      const variables = await device.download(scope.adopt(result.x));
      const next = problem.measure(await problem.evaluate(this.toPlace(point, scaled, variables)));
      const isSpent = result.status !== 'converged' || runsToEnd;
      return { point: next, isSpent: isFloat32 && isSpent, termination: result };
    } finally {
      scope.dispose();
    }
  }

  private objective({ penalty }: Point, { X, sizes }: ScaledSet, scope: Scope<W>): Objective<W> {
    const { device, formula } = this;
    const { width, sampleWeights, response } = this.problem;
    const upload = (values: Float64Array): W => scope.adopt(device.upload(values));
    const scaled = (values: Float64Array, power: number, forIntercept: number): W =>
      upload(
        repeatEach(
          sizes.map((size, j) => (j < values.length ? values[j] * size ** power : forIntercept)),
          width,
        ),
      );
    const matrix = scope.own(device.matrix(X));
    const l2 = scaled(penalty.l2, -2, 0);
    const counted = (values: Float64Array): Float64Array =>
      values.map((value, at) => (sampleWeights[Math.floor(at / width)] > 0 ? value : 0));
    const offsets = response.offsets && upload(counted(response.offsets));
    const targets = upload(
      response.loss.isOfResidual ? counted(response.targets) : response.targets,
    );
    const rowWeights = upload(sampleWeights);
    const isBounded = [...penalty.lower, ...penalty.upper].some(Number.isFinite);
    return {
      hasSuppliedGradient: false,
      isRepeatable: true,
      isWellScaled: true,
      separable: {
        l1: scaled(penalty.l1, -1, 0),
        ...(isBounded && {
          lower: scaled(penalty.lower, 1, -Infinity),
          upper: scaled(penalty.upper, 1, Infinity),
        }),
      },
      evaluate(x, batch) {
        const keep = (vector: W): W => batch.temporary(vector);
        let margins = keep(matrix.multiply(x, width));
        if (offsets) margins = batch.temporary(batch.scope.combine([1, margins], [1, offsets]));
        const losses = weightedLosses(device, formula, margins, targets, rowWeights);
        const loss = batch.dot(keep(losses.values), rowWeights);
        const residuals = keep(losses.slopes);
        const shrinkage = keep(device.multiply(x, l2));
        const squares = batch.dot(x, shrinkage);
        const lossGradient = keep(matrix.multiplyTransposed(residuals, width));
        return {
          value: () => loss() + squares() / 2,
          gradient: batch.scope.combine([1, lossGradient], [1, shrinkage]),
        };
      },
    };
  }

  private toPlace(point: Point, { sizes, means }: ScaledSet, variables: ArrayLike<number>): Place {
    const { width, response } = this.problem;
    const { set, penalty } = point;
    const rounded = this.device.precision === 'float32' ? Math.fround : Number;
    const weights = point.weights.map((_, at) => {
      const j = Math.floor(at / width);
      if (variables[at] <= rounded(penalty.lower[j] * sizes[j])) return penalty.lower[j];
      if (variables[at] >= rounded(penalty.upper[j] * sizes[j])) return penalty.upper[j];
      return variables[at] / sizes[j];
    });
    const intercept = point.intercept.map((_, k) =>
      response.intercept
        ? variables[weights.length + k] / sizes[set.length] - meanMargin(means, weights, k, width)
        : 0,
    );
    for (let j = 0; width > 1 && j < set.length; j++) {
      shiftToLeastPenalty(weights.subarray(j * width, (j + 1) * width), penalty, j);
    }
    return { set, penalty, weights, intercept };
  }
}

function toVariables(
  { weights, intercept }: Point,
  { sizes, means }: ScaledSet,
  width: number,
): Float64Array {
  return repeatEach(sizes, width).map((size, at) => {
    const k = at - weights.length;
    return size * (k < 0 ? weights[at] : intercept[k] + meanMargin(means, weights, k, width));
  });
}

function meanMargin(means: Float64Array, weights: Float64Array, k: number, width: number): number {
  return dot(
    means,
    means.map((_, j) => weights[j * width + k]),
  );
}
