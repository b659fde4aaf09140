import type { Budget } from '../core/budget.js';
import type { Result, Termination } from '../core/result.js';
import type { Task } from '../core/task.js';
import type { VectorSpace } from '../core/vector-space.js';
import { ConjugateGradient } from './cg.js';
import type { Objective } from './objective.js';
import type { Settings } from './options.js';

/** Steps until the solver ends, or `afterStep` gives a reason to. */
export function* iterate<V>(
  solver: ConjugateGradient<V>,
  afterStep?: (hasEnded: boolean) => Task<Termination | undefined>,
): Task<Termination> {
  for (;;) {
    const { iterations } = solver;
    let termination = yield* solver.step();
    if (afterStep && solver.iterations > iterations)
      termination = (yield* afterStep(termination !== undefined)) ?? termination;
    if (termination) return termination;
  }
}

/** Minimises from x0, which it takes over. The caller owns the result's x. */
export function* solve<V>(
  space: VectorSpace<V>,
  objective: Objective<V>,
  x0: V,
  settings: Settings,
  budget?: Budget,
): Task<Result<V>> {
  const solver = yield* ConjugateGradient.start(space, objective, x0, settings, budget);
  try {
    return solver.finish(yield* iterate(solver));
  } finally {
    solver.dispose();
  }
}
