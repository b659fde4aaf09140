import type { Task } from '../../core/task.js';
import type { State } from '../state.js';
import { LineFunction, type Step } from './line-function.js';
import { findWolfeStep, type SearchFailure, type SearchRules } from './wolfe.js';

/** A step is tiny within this many roundings of x, or this share of a negligible step. */
const TINY_STEP = { roundings: 8, share: 1 / 4 };

export interface Search<V> {
  readonly line: LineFunction<V>;
  /** A step that meets the Wolfe conditions or, after a failure, the best that lowers f, if any. */
  readonly step?: Step<V> & { readonly isTiny: boolean };
  readonly failure?: SearchFailure;
}

/** Searches from the current point along a direction. The caller is to accept any step found. */
export function* lineSearch<V>(state: State<V>, direction: V, firstStep: number): Task<Search<V>> {
  const { settings, precision } = state;
  const line = new LineFunction(state, direction);
  const hasMemory = settings.memory > 0;
  const rules: SearchRules = {
    ...settings,
    polish: line.isCheap ? (hasMemory ? 'roughly' : 'always') : hasMemory ? 'never' : 'parabolas',
    suspectsGradient: state.objective.hasSuppliedGradient,
  };
  const { point, failure } = yield* findWolfeStep(line, firstStep, rules, state.noise);
  const step = point && (yield* line.take(point.step));
  line.dispose();
  if (!step) return { line, failure: failure ?? 'non-finite' };
  const tiny = Math.max(
    TINY_STEP.roundings * line.resolution,
    TINY_STEP.share * line.negligibleStep,
  );
  const hasDiverged = step.point.xNorm > precision.horizon + 2 * state.startNorm;
  return {
    line,
    step: { ...step, isTiny: step.length <= tiny },
    failure: hasDiverged ? 'unbounded' : failure,
  };
}
