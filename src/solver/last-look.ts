// What is tried before a point is called a minimum.

import { Batch } from '../core/batch.js';
import type { Task } from '../core/task.js';
import { type Look, newtonStep } from './newton-step.js';
import { measureGeometry } from './problem.js';
import { Ray } from './ray.js';
import type { Walk } from './walk.js';

type Outcome = 'found' | 'unbounded' | 'none';

/** Searches the soft directions that the rounding of x can hide, and moves if one still descends. */
export function* seekWayOut<V>(walk: Walk<V>): Task<Outcome> {
  const outcome = yield* searchNewtonStep(walk, 'deep');
  if (outcome !== 'none') return outcome;
  const { x, xNorm, gradient } = walk.point;
  const batch = new Batch(walk.problem.scope);
  const geometry = measureGeometry(gradient, x, batch);
  yield* batch.read();
  const liesInSmallVariables = geometry().xSize < 0.01 * xNorm;
  return liesInSmallVariables ? yield* searchNewtonStep(walk, 'relative') : 'none';
}

function* searchNewtonStep<V>(walk: Walk<V>, look: Look): Task<Outcome> {
  const { problem, point: before } = walk;
  const { scope } = problem;
  const { vector, slide } = yield* newtonStep(problem, before, walk.watch.newtonSteps, look);
  let hasMoved = false;
  for (const direction of [vector, slide]) {
    if (direction === undefined) continue;
    const firstStep = direction === vector ? 1 : Math.max(1, 0.01 * before.xNorm);
    let move = yield* walk.move(direction, firstStep);
    // Where the curvature is lost in rounding, the solve finds a valley but not its downhill end.
    if (move.ray.origin.slope > 0) {
      const reverse = scope.combine([-1, direction]);
      move = yield* walk.move(reverse, firstStep);
      scope.free(reverse);
    }
    scope.free(direction);
    if (move.failure === 'unbounded') return 'unbounded';
    hasMoved ||= (move.landing?.step ?? 0) > 4 * walk.negligibleStep(move.ray);
  }
  const isLower = walk.point.value < before.value - 2 * walk.noise.at(before.value);
  return hasMoved && isLower ? 'found' : 'none';
}

/** Shares of the way from the start to the end. */
const AUDIT_STEPS = [0.03, -0.03, 0.01];

/**
 * A wrong gradient has zeros too. At one, the values keep a slope that the gradient lacks, the
 * same on both sides and at any distance, which neither noise nor curvature can imitate.
 */
export function* valuesStillSlope<V>(walk: Walk<V>, start: V): Task<boolean> {
  const { problem, point } = walk;
  const ray = new Ray(problem, point, problem.scope.combine([1, point.x], [-1, start]));
  const least = problem.precision.worstValueNoise / 50;
  const noise = Math.max(least * Math.abs(point.value), 10 * walk.noise.at(point.value));
  const isAlike = (a: number, b: number): boolean => Math.abs(a / b - 1) < 0.2;
  let first: { missing: number; curvature: number } | undefined;
  for (const step of AUDIT_STEPS) {
    const { value, slope } = yield* ray.probe(step);
    const { origin, resolution } = ray;
    const missing = (value - origin.value) / step - (origin.slope + slope) / 2;
    const curvature = (slope - origin.slope) / step;
    first ??= { missing, curvature };
    const isClear =
      Math.abs(step) > 100 * resolution &&
      Math.abs(missing * step) > Math.max(noise, 0.1 * curvature * step ** 2);
    if (!(isClear && isAlike(missing, first.missing) && isAlike(curvature, first.curvature))) {
      return false;
    }
  }
  return true;
}
