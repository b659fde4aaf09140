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
import type { Coefficients, Fit } from '../data.js';
import { UNFINISHED } from '../datafit.js';
import type { Plan } from '../plan.js';
import type { PosedFit } from '../request.js';
import { separationFloor } from '../separation.js';
import { ownRows } from './own-rows.js';
import type { Scaling } from './scaling.js';
import { Variables } from './variables.js';

export interface Run {
  readonly plan: Plan;
  /** Whether this rank evaluates on its own device. Where any does, the plan's precision is float32. */
  readonly inFloat32: boolean;
  readonly scaling: Scaling;
  /** A working set. */
  readonly columns?: Int32Array;
  /** In the caller's own variables. */
  readonly hessian?: SampledHessian;
  /** It is left unfinished after so many steps, or once ‖g‖ is this share of what it was. */
  readonly patience?: { readonly steps: number; readonly share: number };
  /** The relative error in the variables at which the solver may end, if that is not its own default. */
  readonly xTolerance?: number;
  /** Proves that a point, given in the caller's variables, is as good as the minimum. */
  isSolved?(point: PointSummary, gMg: number): boolean;
}

export interface RunResult extends Fit {
  /** ∂f/∂w without the l1 penalty, at a fixed centred intercept. */
  slopes(): Float64Array;
}

export async function descend<V>(ranks: Ranks, posed: PosedFit<V>, run: Run): Promise<RunResult> {
  const scope = new Scope(posed.device);
  try {
    return await descendIn(scope, ranks, posed, run);
  } finally {
    scope.dispose();
  }
}

async function descendIn<V>(
  scope: Scope<V>,
  ranks: Ranks,
  posed: PosedFit<V>,
  run: Run,
): Promise<RunResult> {
  const { response, options, budget, onStep } = posed;
  const { plan, hessian } = run;
  const space = hostSpace(plan.precision);
  const variables = new Variables(run.scaling, posed, response, space.upload, run.columns);
  const evaluated = new WeakMap<
    Float64Array,
    Omit<PointSummary, 'value'> & { gradient: Float64Array }
  >();
  const { map } = variables.forRows();
  let isProven = false;
  const objective = scope.own(
    summedObjective(ranks, space, await ownRows(posed, variables, run, scope), {
      hasSuppliedGradient: false,
      isRepeatable: true,
      isWellScaled: true,
      ridge: variables.ridge,
      separable: variables.separable,
      hasNewtonSteps: hessian !== undefined,
      precondition: hessian && ((g, own) => own.adopt(variables.from(hessian.solve(map(g))))),
      callersSquares(u, gradient) {
        const norms = variables.callersNorms(u, gradient);
        evaluated.set(u, { ...norms, gradient });
        return norms.gradientNorm ** 2;
      },
      isSolved(point, gMg) {
        isProven = run.isSolved?.({ ...point, ...evaluated.get(solver.x) }, gMg) ?? false;
        return isProven;
      },
    }),
  );
  const floor = await separationFloor(posed);
  const answer = run.xTolerance ? { xTolerance: run.xTolerance } : undefined;
  const settings = { ...resolveSettings({ ...options, memory: plan.pairs }), answer };
  const solver: ConjugateGradient<Float64Array> = scope.own(
    await runAsync(
      ConjugateGradient.start(space, objective, variables.from(posed.start), settings, budget),
    ),
  );
  const { steps = Infinity, share = 0 } = run.patience ?? {};
  const enough = share * solver.gradientNorm;
  const separated = (): Termination | undefined =>
    floor && solver.value < floor.value ? floor.termination : undefined;
  function* afterStep(hasEnded: boolean): Task<Termination | undefined> {
    const take = (): Coefficients => variables.coefficients(solver.x);
    if (onStep) yield* awaiting(() => onStep(take));
    if (hasEnded) return separated();
    if (hessian && (yield* awaiting(() => hessian.update(take())))) yield* solver.reprecondition();
    const isOver = solver.iterations >= steps || solver.gradientNorm < enough;
    return separated() ?? (isOver ? UNFINISHED : undefined);
  }
  const termination = await runAsync(iterate(solver, afterStep));
  const { x, ...result } = solver.finish(separated() ?? termination);
  return {
    ...variables.coefficients(x),
    result,
    isCertified: isProven && result.converged,
    isUnfinished: termination === UNFINISHED,
    slopes: () => variables.centredSlopes(evaluated.get(x)?.gradient as Float64Array),
  };
}
