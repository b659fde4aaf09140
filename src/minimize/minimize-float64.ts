import { checkOptions } from '../core/option-checks.js';
import type { Result } from '../core/result.js';
import { runSync } from '../core/task.js';
import { float64Space } from '../device/float64/space.js';
import {
  resolveSettings,
  type Settings,
  SOLVER_CHECKS,
  type SolverOptions,
} from '../solver/options.js';
import { solve } from '../solver/solve.js';
import { type Float64Function, Float64Objective, toVector } from './float64-objective.js';
import { checkTerm, givenParts, SEPARABLE_CHECKS, type SeparableOptions } from './separable.js';

type Float64Options = SolverOptions<ArrayLike<number>, Float64Array> &
  SeparableOptions<ArrayLike<number>>;

/** The solver of `minimize` in double precision, on plain arrays and synchronous. */
export function minimizeFloat64(
  f: Float64Function,
  x0: ArrayLike<number>,
  options: Float64Options = {},
): Result<Float64Array> {
  checkOptions(options, { ...SOLVER_CHECKS, ...SEPARABLE_CHECKS });
  const { length } = toVector(x0, 'x0');
  const settings = resolveSettings(options, { size: length, device: float64Space });
  return solveFloat64(f, x0, settings, options);
}

export function solveFloat64(
  f: Float64Function,
  x0: ArrayLike<number>,
  settings: Settings,
  options: Float64Options = {},
): Result<Float64Array> {
  const start = toVector(x0, 'x0');
  const parts = givenParts(options).map(({ part, name, given }) => [
    part,
    typeof given === 'number' ? Float64Array.of(given) : toVector(given, name, start.length),
  ]);
  const term = checkTerm(Object.fromEntries(parts), (position, name) => `${name}[${position}]`);
  const objective = new Float64Objective(f, start.length, options.preconditioner, term);
  return runSync(solve(float64Space, objective, start, settings));
}
