import type { Task } from '../../core/task.js';
import { LineFunction } from '../line-search/line-function.js';
import type { State } from '../state.js';

/** Shares of the way from the start to the end: on both sides, and at two distances. */
const STEPS = [0.03, -0.03, 0.01];
/** Figures within this share of each other are the same at every step. */
const ALIKE = 0.2;
/** A missing slope must show well above each source of error. */
const MARGIN = { worstNoise: 1 / 50, measuredNoise: 10, rounding: 100, curvature: 0.1 };

/**
 * A wrong gradient has zeros too. At one, the values keep a slope that the gradient lacks, the
 * same on both sides and at any distance, which neither noise nor curvature can imitate.
 */
export function* valuesContradictGradient<V>(state: State<V>, start: V): Task<boolean> {
  const { point, precision } = state;
  const path = state.coordinates.overScales(state.scope.combine([1, point.x], [-1, start]));
  const line = new LineFunction(state, path);
  const noise = Math.max(
    MARGIN.worstNoise * precision.worstValueNoise * Math.abs(point.value),
    MARGIN.measuredNoise * state.noise.at(point.value),
  );
  const isAlike = (a: number, b: number): boolean => Math.abs(a / b - 1) < ALIKE;
  let first: { missing: number; curvature: number } | undefined;
  for (const step of STEPS) {
    const { value, slope, promised } = yield* line.probe(step);
    if (promised !== undefined) return false;
    const { origin, resolution } = line;
    const missing = (value - origin.value) / step - (origin.slope + slope) / 2;
    const curvature = (slope - origin.slope) / step;
    first ??= { missing, curvature };
    const isClear =
      Math.abs(step) > MARGIN.rounding * resolution &&
      Math.abs(missing * step) > Math.max(noise, MARGIN.curvature * curvature * step ** 2);
    if (!(isClear && isAlike(missing, first.missing) && isAlike(curvature, first.curvature))) {
      return false;
    }
  }
  return true;
}
