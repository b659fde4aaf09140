import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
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
import type { Network } from './network.js';

/** What the parts of one `fitModel` call share. */
export interface Fit {
  readonly network: Network;
  readonly options: FitModelOptions;
  readonly settings: Settings;
  readonly placement: Placement;
  readonly budget: Budget;
}

export type Outcome = Omit<Result<never>, 'x'> & { readonly plan: Plan };

/** One run of the solver on some rows, which moves the model to each accepted point. */
export class Descent {
  private readonly evaluator: Evaluator;
  private readonly objective: ModelObjective;
  private solver!: ConjugateGradient<tf.Tensor>;
  private progress!: Progress;
  /** Kept only for l2: 'auto'. */
  private x0?: tf.Tensor;
  /** Where to evaluate afresh before the next step, if the objective has changed. */
  private stale?: 'here' | 'start';

  constructor(
    private readonly fit: Fit,
    data: DataSource,
    l2: number | undefined,
  ) {
    const { network, options, placement } = fit;
    this.evaluator = new Evaluator(options.compile, true, placement.executor);
    this.objective = new ModelObjective(network, data, this.evaluator, placement, options);
    if (l2) this.objective.penalize(l2);
  }

  /** Evaluates the objective at the model's weights. */
  async start(): Promise<Iterate> {
    const { network, settings, placement, budget } = this.fit;
    const onIteration = (progress: Progress): void => {
      this.progress = progress;
    };
    const x0 = tf.tidy(() => placement.bring(network.structure.join(network.variables)));
    if (this.fit.options.l2 === 'auto') this.x0 = this.share(x0);
    this.solver = await runAsync(
      ConjugateGradient.start(
        placement.device,
        this.objective,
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
    x.dispose();
    const place = { device: placement.device.name, precision: placement.device.precision };
    return { ...result, plan: planOf(settings, options, place, this.evaluator.plan) };
  }

  dispose(): void {
    this.solver?.dispose();
    this.x0?.dispose();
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
    const { solver, objective } = this;
    this.moveModel();
    objective.takeStatistics(solver.x).apply();
    const termination = yield* awaiting(() => afterStep(this.progress, hasEnded));
    if (termination || hasEnded) return termination;
    if (objective.isRandom) {
      objective.redraw();
      this.stale ??= 'here';
    }
    yield* this.refresh();
    return undefined;
  }

  private *refresh(): Task<void> {
    const { solver, stale, x0 } = this;
    if (!stale) return;
    this.stale = undefined;
    const start = stale === 'start' ? x0 : undefined;
    yield* solver.revisit(this.share(start ?? solver.x));
    if (start) this.moveModel();
  }

  private moveModel(): void {
    const { network, placement } = this.fit;
    tf.tidy(() => network.write(placement.fetch(this.solver.x)));
  }

  private share(x: tf.Tensor): tf.Tensor {
    return this.fit.placement.run(() => tf.reshape(x, [-1]));
  }
}
