// One run of the solver on the sum of the ranks' losses. The penalties need no exchange.
import { hostSpace } from '../../cluster/host-space.js';
import type { Ranks } from '../../cluster/ranks.js';
import { summedObjective } from '../../cluster/summed-objective.js';
import type { Termination } from '../../core/result.js';
import { Scope } from '../../core/scope.js';
import { awaiting, runAsync, type Task } from '../../core/task.js';
import { ConjugateGradient } from '../../solver/cg.js';
import type { PointSummary } from '../../solver/objective.js';
import { resolveSettings } from '../../solver/options.js';
import { iterate } from '../../solver/solve.js';
import type { SampledHessian } from '../cholesky/hessian.js';
import type { Fit } from '../data.js';
import { UNFINISHED } from '../datafit.js';
import type { Plan } from '../plan.js';
import type { PosedFit } from '../request.js';
import { separationFloor } from '../separation.js';
import { ownRows } from './own-rows.js';
import { type Scaling, Variables } from './variables.js';

export interface Run {
  readonly plan: Plan;
  /** Whether this rank evaluates on its own device. Where any does, the plan's precision is float32. */
  readonly inFloat32: boolean;
  readonly scaling: Scaling;
  /** In the caller's own variables. */
  readonly hessian?: SampledHessian;
  readonly patience?: number;
  /** Of a point in the solver's variables and in the caller's: whether it may end the run, and is proof. */
  isSolved?(own: PointSummary, callers: PointSummary, gMg: number): 'proven' | 'likely' | undefined;
}

export interface RunResult extends Fit {
  /** ∂f/∂w without the l1 penalty, at a fixed centred intercept. */
  slopes(): Float64Array;
}

export async function descend<V>(ranks: Ranks, problem: PosedFit<V>, run: Run): Promise<RunResult> {
  const scope = new Scope(problem.device);
  try {
    return await descendIn(scope, ranks, problem, run);
  } finally {
    scope.dispose();
  }
}

async function descendIn<V>(
  scope: Scope<V>,
  ranks: Ranks,
  problem: PosedFit<V>,
  run: Run,
): Promise<RunResult> {
  const { response, options, budget, onStep } = problem;
  const { plan, hessian } = run;
  const space = hostSpace(plan.precision);
  const variables = new Variables(run.scaling, problem, response, space.upload);
  const gradients = new WeakMap<Float64Array, Float64Array>();
  const latest = { gradientNorm: NaN, xNorm: NaN, isProven: false };
  const objective = scope.own(
    summedObjective(ranks, space, await ownRows(problem, variables, run, scope), {
      hasSuppliedGradient: false,
      isRepeatable: true,
      isWellScaled: true,
      ridge: variables.ridge,
      separable: variables.separable,
      hasNewtonSteps: hessian !== undefined,
      precondition:
        hessian && ((g, own) => own.adopt(variables.from(hessian.solve(variables.forRows(g))))),
      callersSquares(u, gradient) {
        const squares = variables.callersSquares(u, gradient);
        gradients.set(u, gradient);
        summaries.set(u, {
          gradientNorm: Math.sqrt(squares.gradient),
          xNorm: Math.sqrt(squares.x),
        });
        return squares.gradient;
      },
      isSolved(point, gMg) {
        const callers = { ...latest, ...summaries.get(solver.x), value: point.value };
        const verdict = run.isSolved?.(point, callers, gMg);
        latest.isProven = verdict === 'proven';
        return verdict !== undefined;
      },
    }),
  );
  const summaries = new WeakMap<Float64Array, Omit<PointSummary, 'value'>>();
  const floor = await separationFloor(problem);
  const settings = resolveSettings({ ...options, memory: plan.pairs });
  const solver: ConjugateGradient<Float64Array> = scope.own(
    await runAsync(
      ConjugateGradient.start(space, objective, variables.from(problem.start), settings, budget),
    ),
  );
  const separated = (): Termination | undefined =>
    floor && solver.value < floor.value ? floor.termination : undefined;
  function* afterStep(hasEnded: boolean): Task<Termination | undefined> {
    const take = (): ReturnType<Variables['coefficients']> => variables.coefficients(solver.x);
    if (onStep) yield* awaiting(() => onStep(take));
    if (hasEnded) return separated();
    if (hessian && (yield* awaiting(() => hessian.update(take())))) yield* solver.reprecondition();
    return (
      separated() ?? (solver.iterations >= (run.patience ?? Infinity) ? UNFINISHED : undefined)
    );
  }
  const termination = await runAsync(iterate(solver, afterStep));
  const { x, ...result } = solver.finish(separated() ?? termination);
  return {
    ...variables.coefficients(x),
    result,
    isCertified: latest.isProven && result.converged,
    isUnfinished: termination === UNFINISHED,
    slopes: () => variables.centredSlopes(gradients.get(x) as Float64Array),
  };
}
