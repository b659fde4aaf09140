import * as tf from '@tensorflow/tfjs';
import type { Progress } from '../core/budget.js';
import { ABORTED, Interruption } from '../core/budget.js';
import type { Status, Termination } from '../core/result.js';
import { runAsync } from '../core/task.js';
import { activeDevice } from '../device/index.js';
import { ConjugateGradient } from '../solver/cg.js';
import type { Settings } from '../solver/options.js';
import type { DataSource } from './data-source.js';
import type { FitModelOptions, FitModelResult, HistoryEntry } from './fit-options.js';
import { ModelObjective } from './model-objective.js';
import type { Network } from './network.js';
import type { HeldAssignments } from './side-effects.js';
import { EarlyStopping, type Standing, validationLoss } from './validation.js';

/** A step that the solver has accepted and the model has yet to take. */
interface Step {
  readonly progress: Progress;
  readonly x: tf.Tensor;
  readonly statistics: HeldAssignments;
}

/** After these the model keeps its last accepted weights, whatever the validation loss says. */
const CUT_SHORT: readonly Status[] = ['aborted', 'line-search-failed', 'non-finite', 'unbounded'];

/** One run of the solver on a model, with what happens between its steps. */
export class Training {
  private readonly objective: ModelObjective;
  private readonly stopping?: EarlyStopping;
  private readonly history: HistoryEntry[] = [];
  /** The solver reports steps synchronously, and may take several before it returns. */
  private readonly steps: Step[] = [];
  private run?: ConjugateGradient<tf.Tensor>;
  private isOutOfPatience = false;

  constructor(
    private readonly network: Network,
    data: DataSource,
    private readonly validation: DataSource | undefined,
    private readonly options: FitModelOptions,
  ) {
    this.objective = new ModelObjective(network, data, options.preconditioner);
    if (options.patience) this.stopping = new EarlyStopping(network, options.patience);
  }

  async fit(settings: Settings): Promise<FitModelResult> {
    const { network, objective } = this;
    const kernels = activeDevice();
    const onIteration = (progress: Progress): void => {
      const statistics = objective.takeStatistics(run.x);
      this.steps.push({ progress, x: tf.reshape(run.x, [-1]), statistics });
    };
    const x0 = network.structure.join(network.variables);
    const run = await runAsync(
      ConjugateGradient.start(kernels, objective, x0, { ...settings, onIteration }),
    );
    this.run = run;
    await this.record({ iteration: 0, value: run.value, gradientNorm: run.gradientNorm });
    let termination: Termination | undefined;
    while (!termination && !this.isOutOfPatience) {
      if (objective.isRandom && this.history.length > 1) {
        objective.redraw();
        await runAsync(run.revisit(tf.reshape(run.x, [-1])));
      }
      termination = await runAsync(run.step());
      await this.takeSteps();
    }
    // With no termination, patience has run out, and `conclude` replaces the status.
    const { x, ...result } = run.finish(termination ?? ABORTED);
    x.dispose();
    return this.conclude({ ...result, history: this.history });
  }

  dispose(): void {
    for (const { x, statistics } of this.steps) {
      x.dispose();
      statistics.dispose();
    }
    this.run?.dispose();
    this.objective.dispose();
    this.stopping?.dispose();
  }

  private async takeSteps(): Promise<void> {
    for (let step = this.steps.shift(); step; step = this.steps.shift()) {
      this.network.write(step.x);
      step.x.dispose();
      step.statistics.apply();
      const scores = await this.record(step.progress);
      this.options.onIteration?.({ ...step.progress, ...scores });
    }
  }

  /** Adds the model's present weights to the history. */
  private async record(standing: Standing): Promise<{ validationLoss?: number }> {
    const loss = await this.validate();
    const scores = loss === undefined ? {} : { validationLoss: loss };
    this.history.push({ loss: standing.value, ...scores });
    if (loss !== undefined && this.stopping) {
      this.isOutOfPatience = this.stopping.note(standing, loss);
    }
    return scores;
  }

  private async validate(): Promise<number | undefined> {
    try {
      return this.validation && (await validationLoss(this.network, this.validation));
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
    const { iteration: bestIteration, value, gradientNorm } = best;
    if (bestIteration === result.iterations) return { ...result, bestIteration };
    const restored = { ...result, value, gradientNorm, bestIteration };
    const kept = `The model holds the weights of step ${bestIteration}, where the validation loss was lowest.`;
    if (!this.isOutOfPatience && !result.converged) {
      return { ...restored, message: `${result.message} ${kept}` };
    }
    const message = `The validation loss did not improve in the last ${result.iterations - bestIteration} steps. ${kept}`;
    return { ...restored, status: 'early-stopped', converged: false, message };
  }
}
