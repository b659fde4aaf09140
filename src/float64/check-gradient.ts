import { auditGradient, type GradientCheck } from '../solver/gradient-check.js';
import { PRECISIONS } from '../solver/precision.js';
import type { Numbers, Sample } from '../solver/slope-check.js';
import { finishedReading, runSync, type Task } from '../solver/task.js';
import { callFunction, checkFunction, type Float64Function, toVector } from './objective.js';

/** Compares the gradient of `f` at `x` with finite differences of its values. */
export function checkGradientFloat64(f: Float64Function, x: ArrayLike<number>): GradientCheck {
  checkFunction(f);

  function* evaluate(point: Numbers): Task<Sample> {
    const { value, gradient } = callFunction(f, point as Float64Array);
    return { value, gradient: (yield finishedReading(gradient)) as Float64Array };
  }

  const nameOf = (index: number): string => `x[${index}]`;
  return runSync(auditGradient(evaluate, toVector(x, 'x'), PRECISIONS.float64, nameOf));
}
