import { Batch } from '../core/batch.js';
import { Budget, Interruption } from '../core/budget.js';
import type { Precision } from '../core/precision.js';
import type { Result, Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import type { Task } from '../core/task.js';
import type { VectorSpace } from '../core/vector-space.js';
import { Metric } from './metric.js';
import type { Objective } from './objective.js';
import type { Settings } from './options.js';
import { type Point, Problem } from './problem.js';
import { Solver } from './solver.js';
import { Walk } from './walk.js';

/** Minimises from x0, which it takes over. The caller owns the result's x. */
export function* solve<V>(
  space: VectorSpace<V>,
  objective: Objective<V>,
  x0: V,
  settings: Settings,
): Task<Result<V>> {
  const run = yield* Run.start(space, objective, x0, settings);
  try {
    let termination: Termination | undefined;
    while (!termination) termination = yield* run.step();
    return run.finish(termination);
  } finally {
    run.dispose();
  }
}

/** A gradient that moves by less than this share is the same one, summed in another order. */
const SAME_GRADIENT = 1e-2;
/** Past this share, what was learned about the curvature belongs to another function. */
const SIMILAR_GRADIENT = 0.5;
/** Near a minimum a gradient is what is left of terms that cancel, and carries their rounding. */
const GRADIENT_NOISE_ULPS = 64;

/** Whether two values differ by no more than summing in another order can explain. */
export function isSameValue(value: number, old: number, { epsilon }: Precision): boolean {
  return Math.abs(value - old) <= Math.sqrt(epsilon) * Math.abs(old);
}

/** A minimisation that its caller advances step by step, and whose objective may change between. */
export class Run<V> {
  private readonly solver: Solver<V>;
  /** ‖g‖ where this objective was first seen: a guide to the size of the terms of g. */
  private firstGradientNorm: number;

  private constructor(
    private readonly walk: Walk<V>,
    settings: Settings,
  ) {
    this.solver = new Solver(walk, settings);
    this.firstGradientNorm = walk.point.gradientNorm;
  }

  /** Evaluates the objective at x0, which it takes over. */
  static *start<V>(
    space: VectorSpace<V>,
    objective: Objective<V>,
    x0: V,
    settings: Settings,
  ): Task<Run<V>> {
    const scope = new Scope(space);
    try {
      const metric = new Metric(objective, scope, settings.memory);
      const problem = new Problem(objective, scope, new Budget(settings), metric);
      const point = yield* problem.evaluate(scope.adopt(x0));
      return new Run(new Walk(problem, settings, point), settings);
    } catch (error) {
      scope.dispose();
      throw error;
    }
  }

  /** The last accepted point, also after a throw. The run owns it. */
  get x(): V {
    return this.walk.point.x;
  }

  get value(): number {
    return this.walk.reported.value;
  }

  get gradientNorm(): number {
    return this.walk.reported.gradientNorm;
  }

  /** Every vector that the run holds. */
  get vectors(): Iterable<V> {
    return this.walk.problem.scope.vectors;
  }

  /** Works until a step has been accepted, or the run ends. After a throw, only dispose of it. */
  step(): Task<Termination | undefined> {
    return this.solver.step();
  }

  /**
   * Evaluates afresh at x, which it takes over, and tells whether the point and the objective are
   * as they were. If so the direction is kept. With no budget left, the next step ends the run.
   */
  *revisit(x: V): Task<boolean> {
    const { problem, point: old } = this.walk;
    const { scope } = problem;
    scope.adopt(x);
    let point: Point<V>;
    let shift: { x: number; gradient: number };
    try {
      ({ point, shift } = yield* this.compare(x, old));
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      scope.free(x);
      return true;
    }
    const termSize = Math.max(this.firstGradientNorm, Math.abs(old.value) / (1 + old.xNorm));
    const gradientNoise = GRADIENT_NOISE_ULPS * problem.precision.epsilon * termSize;
    const isSame =
      shift.x === 0 &&
      shift.gradient <= Math.max(SAME_GRADIENT * old.gradientNorm, gradientNoise) &&
      isSameValue(point.value, old.value, problem.precision);
    if (isSame) {
      problem.free(point);
      return true;
    }
    this.firstGradientNorm = point.gradientNorm;
    if (!(shift.gradient <= SIMILAR_GRADIENT * old.gradientNorm)) problem.metric.forget();
    this.walk.relocate(point);
    this.solver.restart();
    return false;
  }

  /** The result, whose x passes to the caller. */
  finish(termination: Termination): Result<V> {
    const { scope, budget } = this.walk.problem;
    const { iterations, functionEvaluations, gradientEvaluations } = budget;
    return {
      x: scope.release(this.x),
      ...this.walk.reported,
      ...termination,
      converged: termination.status === 'converged',
      iterations,
      functionEvaluations,
      gradientEvaluations,
    };
  }

  dispose(): void {
    this.walk.problem.scope.dispose();
  }

  /** The point at x, and how far it and its gradient are from an old one's. */
  private *compare(
    x: V,
    old: Point<V>,
  ): Task<{ point: Point<V>; shift: { x: number; gradient: number } }> {
    const { problem } = this.walk;
    const batch = new Batch(problem.scope);
    const distance = (a: V, b: V): (() => number) => {
      const difference = batch.temporary(problem.scope.combine([1, a], [-1, b]));
      const squared = batch.dot(difference, difference);
      return () => Math.sqrt(squared());
    };
    const evaluation = yield* problem.launch(x, batch);
    const point = problem.measure(x, evaluation, batch);
    const [dx, dg] = [distance(x, old.x), distance(evaluation.gradient, old.gradient)];
    yield* batch.read();
    return { point: point(), shift: { x: dx(), gradient: dg() } };
  }
}
