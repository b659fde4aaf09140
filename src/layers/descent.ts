import { Evaluator } from '../autodiff/compiler.js';
import { ONE_PROCESS, onAny } from '../cluster/peers.js';
import type { Budget, Progress } from '../core/budget.js';
import type { Result, Termination } from '../core/result.js';
import { awaiting, runAsync, type Task } from '../core/task.js';
import type { Placement } from '../device/placement.js';
import { type Plan, planOf } from '../minimize/plan.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { Settings } from '../solver/options.js';
import { iterate } from '../solver/solve.js';
import type { DataSource } from './data-source.js';
import type { Iterate } from './early-stopping.js';
import type { FitModelOptions } from './fit-options.js';
import { ModelObjective } from './model-objective.js';
import { deviceProblem, type ModelProblem, summedProblem } from './model-problem.js';
import type { Membership } from './model-ranks.js';
import type { Network } from './network.js';

/** What the parts of one `fitModel` call share. */
export interface Fit {
  readonly network: Network;
  readonly options: FitModelOptions;
  readonly settings: Settings;
  readonly placement: Placement;
  readonly budget: Budget;
  /** On a cluster. */
  readonly membership?: Membership;
}

/** Whether `model.stopTraining` is set, on any rank. */
export function isStopRequested({ network, membership }: Fit): Promise<boolean> {
  return onAny(membership?.ranks ?? ONE_PROCESS, Boolean(network.model.stopTraining));
}

export type Outcome = Omit<Result<never>, 'x'> & { readonly plan: Plan };

/** One run of the solver on some rows, which moves the model to each accepted point. */
export class Descent {
  private readonly evaluator: Evaluator;
  private readonly objective: ModelObjective;
  private readonly problem: ModelProblem<unknown>;
  private solver!: ConjugateGradient<unknown>;
  private progress!: Progress;
  /** Kept only for l2: 'auto'. */
  private x0?: unknown;
  /** Where to evaluate afresh before the next step, if the objective has changed. */
  private stale?: 'here' | 'start';

  constructor(
    private readonly fit: Fit,
    data: DataSource,
    l2: number | undefined,
  ) {
    const { network, options, placement, membership } = fit;
    this.evaluator = new Evaluator(options.compile, true, placement.executor);
    this.objective = new ModelObjective(network, data, this.evaluator, placement, options);
    if (l2) this.objective.penalize(l2);
    this.problem = (
      membership
        ? summedProblem(network, placement, this.objective, data, membership)
        : deviceProblem(network, placement, this.objective)
    ) as ModelProblem<unknown>;
  }

  /** Evaluates the objective at the model's weights. */
  async start(): Promise<Iterate> {
    const { problem } = this;
    const { settings, budget } = this.fit;
    const onIteration = (progress: Progress): void => {
      this.progress = progress;
    };
    const x0 = await problem.read();
    if (this.fit.options.l2 === 'auto') this.x0 = problem.copy(x0);
    this.solver = await runAsync(
      ConjugateGradient.start(
        problem.space,
        problem.objective,
        x0,
        { ...settings, onIteration },
        budget,
      ),
    );
    const { value, gradientNorm } = this.solver;
    return { iteration: budget.iterations, value, gradientNorm };
  }

  /** Changes the penalty from the next step on. */
  penalize(l2: number): void {
    this.objective.penalize(l2);
    this.stale ??= 'here';
  }

  /** Takes the next step from the first weights. */
  startOver(): void {
    this.stale = 'start';
  }

  /** Steps until the solver ends, or `afterStep` gives a reason to. It may be called again. */
  run(
    afterStep: (progress: Progress, hasEnded: boolean) => Promise<Termination | undefined>,
  ): Promise<Termination> {
    return runAsync(this.steps(afterStep));
  }

  finish(termination: Termination): Outcome {
    const { settings, options, placement } = this.fit;
    const { x, ...result } = this.solver.finish(termination);
    this.problem.space.dispose(x);
    const place = { device: placement.device.name, precision: placement.device.precision };
    return { ...result, plan: planOf(settings, options, place, this.evaluator.plan) };
  }

  dispose(): void {
    this.solver?.dispose();
    if (this.x0) this.problem.space.dispose(this.x0);
    this.problem.dispose?.();
    this.objective.dispose();
    this.evaluator.dispose();
  }

  private *steps(afterStep: Parameters<Descent['run']>[0]): Task<Termination> {
    yield* this.refresh();
    return yield* iterate(this.solver, (hasEnded) => this.accept(afterStep, hasEnded));
  }

  /** Moves the model to the accepted point, reports it, and draws new dropout masks. */
  private *accept(
    afterStep: Parameters<Descent['run']>[0],
    hasEnded: boolean,
  ): Task<Termination | undefined> {
    const { solver, objective, problem } = this;
    problem.write(solver.x);
    const isRandom = yield* awaiting(() => problem.accept(solver.x));
    const termination = yield* awaiting(() => afterStep(this.progress, hasEnded));
    if (termination || hasEnded) return termination;
    if (isRandom) {
      objective.redraw();
      this.stale ??= 'here';
    }
    yield* this.refresh();
    return undefined;
  }

  private *refresh(): Task<void> {
    const { solver, stale, x0, problem } = this;
    if (!stale) return;
    this.stale = undefined;
    const start = stale === 'start' ? x0 : undefined;
    problem.noteChange?.();
    yield* solver.revisit(problem.copy(start ?? solver.x));
    if (start) problem.write(solver.x);
  }
}
