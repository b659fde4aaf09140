import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
import { ABORTED, Interruption, type Progress } from '../core/budget.js';
import type { Status, Termination } from '../core/result.js';
import { awaiting, runAsync, type Task } from '../core/task.js';
import type { Placement } from '../device/placement.js';
import { planOf } from '../minimize/plan.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { Settings } from '../solver/options.js';
import { iterate } from '../solver/solve.js';
import type { DataSource } from './data-source.js';
import type { FitModelOptions, FitModelResult, HistoryEntry } from './fit-options.js';
import { L2Path } from './l2-path.js';
import { ModelObjective } from './model-objective.js';
import type { Network } from './network.js';
import { EarlyStopping, type Iterate, validationLoss } from './validation.js';

/** After these the model keeps its last accepted weights, whatever the validation loss says. */
const CUT_SHORT: readonly Status[] = ['aborted', 'line-search-failed', 'non-finite', 'unbounded'];

/** Steps, for the options that bring early stopping with them. */
const PATIENCE = 20;

/** One run of the solver on a model, with what happens between its steps. */
export class Training {
  private readonly evaluator: Evaluator;
  /** For the validation loss, which has to be compiled to leave the active backend. */
  private readonly scorer: Evaluator;
  private readonly objective: ModelObjective;
  private readonly stopping?: EarlyStopping;
  private readonly history: HistoryEntry[] = [];
  private readonly path?: L2Path;
  private l2?: number;
  private solver?: ConjugateGradient<tf.Tensor>;
  private isOutOfPatience = false;

  constructor(
    private readonly network: Network,
    data: DataSource,
    private readonly validation: DataSource | undefined,
    private readonly options: FitModelOptions,
    private readonly placement: Placement,
  ) {
    this.evaluator = new Evaluator(options.compile, true, placement.executor);
    this.scorer = new Evaluator(placement.isAside && 'auto', false, placement.executor);
    this.objective = new ModelObjective(network, data, this.evaluator, placement, options);
    const { l2, validationSplit } = options;
    const { patience = validationSplit || l2 === 'auto' ? PATIENCE : undefined } = options;
    if (patience) this.stopping = new EarlyStopping(network, patience);
    if (l2 === 'auto') this.path = new L2Path(data.rows);
    this.l2 = l2 === 'auto' ? this.path?.l2 : l2;
    if (this.l2) this.objective.penalize(this.l2);
  }

  async fit(settings: Settings): Promise<FitModelResult> {
    const { network, objective } = this;
    const { device, bring } = this.placement;
    let progress: Progress;
    const onIteration = (latest: Progress): void => {
      progress = latest;
    };
    const x0 = tf.tidy(() => bring(network.structure.join(network.variables)));
    const solver = await runAsync(
      ConjugateGradient.start(device, objective, x0, { ...settings, onIteration }),
    );
    this.solver = solver;
    await this.record({ iteration: 0, value: solver.value, gradientNorm: solver.gradientNorm });
    const termination = await runAsync(
      iterate(solver, (hasEnded) => this.afterStep(solver, progress, hasEnded)),
    );
    const { x, ...result } = solver.finish(termination);
    x.dispose();
    const place = { device: device.name, precision: device.precision };
    const plan = planOf(settings, this.options, place, this.evaluator.plan);
    const penalty = this.l2 === undefined ? {} : { l2: this.l2 };
    return this.conclude({ ...result, ...penalty, history: this.history, plan });
  }

  dispose(): void {
    this.solver?.dispose();
    this.objective.dispose();
    this.evaluator.dispose();
    this.scorer.dispose();
    this.stopping?.dispose();
  }

  /** Moves the model to the accepted point, scores it, and draws new dropout masks. */
  private *afterStep(
    solver: ConjugateGradient<tf.Tensor>,
    progress: Progress,
    hasEnded: boolean,
  ): Task<Termination | undefined> {
    const { network, objective, placement } = this;
    tf.tidy(() => network.write(placement.fetch(solver.x)));
    objective.takeStatistics(solver.x).apply();
    const scores = yield* awaiting(() => this.record(progress));
    this.options.onIteration?.({ ...progress, ...scores });
    // `conclude` replaces this status.
    if (this.isOutOfPatience) return ABORTED;
    const isSpent = !hasEnded && this.path?.isSpent(scores.validationLoss ?? Infinity);
    if (isSpent && this.path) {
      this.path.advance();
      this.l2 = this.path.l2;
      objective.penalize(this.l2);
    }
    if (isSpent || (objective.isRandom && !hasEnded)) {
      objective.redraw();
      yield* solver.revisit(placement.run(() => tf.reshape(solver.x, [-1])));
    }
    return undefined;
  }

  /** Adds the model's present weights to the history. */
  private async record(point: Iterate): Promise<{ validationLoss?: number }> {
    const loss = await this.validate();
    const scores = loss === undefined ? {} : { validationLoss: loss };
    this.history.push({ loss: point.value, ...scores });
    if (loss !== undefined && this.stopping) {
      this.isOutOfPatience = this.stopping.update({ ...point, l2: this.l2 }, loss);
    }
    return scores;
  }

  private async validate(): Promise<number | undefined> {
    try {
      return this.validation && (await validationLoss(this.network, this.validation, this.scorer));
    } catch (error) {
      // The solver sees the same signal, and ends the run.
      if (error instanceof Interruption) return undefined;
      throw error;
    }
  }

  private conclude(result: FitModelResult): FitModelResult {
    const isCutShort = !this.isOutOfPatience && CUT_SHORT.includes(result.status as Status);
    const best = isCutShort ? undefined : this.stopping?.restoreBest();
    if (!best) return result;
    const { iteration: bestIteration, value, gradientNorm, l2 } = best;
    if (bestIteration === result.iterations) return { ...result, bestIteration };
    const restored = { ...result, value, gradientNorm, bestIteration, ...(this.path && { l2 }) };
    const kept = `The model holds the weights of step ${bestIteration}, where the validation loss was lowest.`;
    if (!this.isOutOfPatience && !result.converged) {
      return { ...restored, message: `${result.message} ${kept}` };
    }
    const message = `The validation loss did not improve in the last ${result.iterations - bestIteration} steps. ${kept}`;
    return { ...restored, status: 'early-stopped', converged: false, message };
  }
}
