import { checkOptions } from '../core/option-checks.js';
import type { Result } from '../core/result.js';
import { runSync } from '../core/task.js';
import { float64Space } from '../device/float64/space.js';
import {
  type Preconditioner,
  resolveSettings,
  type Settings,
  SOLVER_CHECKS,
  type SolverOptions,
} from '../solver/options.js';
import { solve } from '../solver/solve.js';
import { type Float64Function, Float64Objective, toVector } from './float64-objective.js';

/** The solver of `minimize` in double precision, on plain arrays and synchronous. */
export function minimizeFloat64(
  f: Float64Function,
  x0: ArrayLike<number>,
  options: SolverOptions<ArrayLike<number>, Float64Array> = {},
): Result<Float64Array> {
  checkOptions(options, SOLVER_CHECKS);
  return solveFloat64(f, x0, resolveSettings(options), options.preconditioner);
}

export function solveFloat64(
  f: Float64Function,
  x0: ArrayLike<number>,
  settings: Settings,
  preconditioner?: Preconditioner<ArrayLike<number>, Float64Array>,
): Result<Float64Array> {
  const start = toVector(x0, 'x0');
  const objective = new Float64Objective(f, start.length, preconditioner);
  return runSync(solve(float64Space, objective, start, settings));
}
