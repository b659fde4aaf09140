// What is asked of one fit, and what planning adds to that.
import type { Budget } from '../core/budget.js';
import type { Wording } from '../core/errors.js';
import type { Device } from '../device/contract.js';
import type { SolverOptions } from '../solver/options.js';
import type { SampledHessian } from './cholesky/hessian.js';
import type { Coefficients, ColumnOptions, Design, Response } from './data.js';
import type { Plan, PlanInput } from './plan.js';
import type { Curvature } from './standardize.js';
import type { Statistics } from './statistics.js';

export interface FitRequest<V> extends ColumnOptions {
  readonly l2: number;
  readonly l1: number;
  /** They sum to 1, over all the ranks. */
  readonly sampleWeights: Float64Array;
  readonly start?: Coefficients;
  /** The model is only scored on held-out rows, which asks for fewer digits. */
  readonly isForScoring?: boolean;
  /** The caller's own, on the weights' gradient. */
  readonly precondition?: (gradient: V) => V;
  readonly options: Omit<SolverOptions, 'preconditioner'> & Pick<PlanInput, 'precision'>;
  readonly wording?: Wording;
  /** After each step of a fit on ranks. */
  onStep?(take: () => Coefficients): Promise<void>;
}

export interface PosedFit<V> extends FitRequest<V> {
  readonly device: Device<V>;
  readonly design: Design<V>;
  readonly response: Response<V>;
  readonly start: Coefficients;
  /** The loss's, at the start. */
  readonly curvature: number;
  readonly budget: Budget;
}

export interface PlannedFit<V> extends PosedFit<V>, Curvature {
  readonly statistics: Statistics;
  readonly plan: Plan;
  /** For the Cholesky preconditioner. */
  readonly hessian?: SampledHessian;
  /** The steps after which to hand the fit back unfinished. */
  readonly patience?: number;
  /** Each row's weight times its curvature, where a fit has got far enough to know them. */
  readonly rowCurvatures?: Float64Array;
}
