import { PRECISIONS } from '../core/precision.js';
import { finishedReading, runSync, type Task } from '../core/task.js';
import {
  callFunction,
  checkFunction,
  type Float64Function,
  toVector,
} from './float64-objective.js';
import { auditGradient, type GradientCheck } from './gradient-audit.js';
import type { Numbers, Sample } from './slope-check.js';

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
