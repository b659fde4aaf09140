// Whether an objective that the caller may change between steps is still the same one.

import { Batch, type Later } from '../core/batch.js';
import { Interruption } from '../core/budget.js';
import type { Precision } from '../core/precision.js';
import type { Task } from '../core/task.js';
import type { Evaluation } from './objective.js';
import { freePoint, launch, measurePoint } from './point.js';
import { relocate, type State } from './state.js';

/** A gradient that moves by less than this share is the same one, summed in another order. */
const SAME_GRADIENT = 1e-2;
/** Past this share, the L-BFGS pairs describe another function. */
const SIMILAR_GRADIENT = 0.5;
/** Near a minimum a gradient is what is left of terms that cancel, and carries their rounding. */
const GRADIENT_NOISE_ULPS = 64;

/** Whether two values differ by no more than summing in another order can explain. */
export function isSameValue(value: number, old: number, { epsilon }: Precision): boolean {
  return Math.abs(value - old) <= Math.sqrt(epsilon) * Math.abs(old);
}

/** Evaluates at x, which it takes over, and moves there unless nothing has changed. */
export function* revisit<V>(state: State<V>, x: V): Task<boolean> {
  const { scope, precision, point: old } = state;
  const batch = new Batch(scope);
  let evaluation: Evaluation<V>;
  try {
    evaluation = yield* launch(state, scope.adopt(x), batch);
  } catch (error) {
    if (!(error instanceof Interruption)) throw error;
    scope.free(x);
    return true;
  }
  const distance = (a: V, b: V): Later => {
    const difference = batch.temporary(scope.combine([1, a], [-1, b]));
    const squared = batch.dot(difference, difference);
    return () => Math.sqrt(squared());
  };
  const measured = yield* measurePoint(state, x, evaluation, batch);
  const [dx, dg] = [distance(x, old.x), distance(measured.gradient, old.gradient)];
  yield* batch.read();

  const point = measured.point();
  const termSize = Math.max(state.firstGradientNorm, Math.abs(old.value) / (1 + old.xNorm));
  const gradientNoise = GRADIENT_NOISE_ULPS * precision.epsilon * termSize;
  const isSame =
    dx() === 0 &&
    dg() <= Math.max(SAME_GRADIENT * old.gradientNorm, gradientNoise) &&
    isSameValue(point.value, old.value, precision);
  if (isSame) {
    freePoint(scope, point);
    return true;
  }
  state.firstGradientNorm = point.gradientNorm;
  if (!(dg() <= SIMILAR_GRADIENT * old.gradientNorm)) state.inverseHessian.reset();
  relocate(state, point);
  return false;
}
