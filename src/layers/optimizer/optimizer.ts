import * as tf from '@tensorflow/tfjs';
import { Budget, Interruption, type Progress } from '../../core/budget.js';
import { checkOptions, describe } from '../../core/option-checks.js';
import type { Status, Termination } from '../../core/result.js';
import { activeSetup, type Setup } from '../../device/index.js';
import { SlowWatch } from '../../device/slow-backend.js';
import { resolveSettings, SOLVER_CHECKS } from '../../solver/options.js';
import { HeldAssignments } from '../side-effects.js';
import { CallingModel } from './calling-model.js';
import { readConfig, writeConfig } from './config.js';
import type { OptimizerOptions, StepListener } from './full-batch-step.js';
import { Recorder } from './recorder.js';
import { Stepper } from './stepper.js';
import { VariableLoss } from './variable-loss.js';

/** The options that stochastic steps obey too. */
const ALWAYS_IN_FORCE = ['maxIterations', 'maxEvaluations', 'maxSeconds', 'signal', 'onIteration'];

/** A tfjs optimizer with no learning rate. Each call of `minimize` takes one step. */
export class ConjugateGradientOptimizer extends tf.Optimizer {
  static readonly className = 'ConjugateGradientOptimizer';

  /** The option `signal`. Replace it to train on after an abort. */
  signal?: AbortSignal;
  private readonly options: OptimizerOptions;
  private readonly watch = new SlowWatch('ConjugateGradientOptimizer');
  private budget?: Budget;
  private stepper?: Stepper;
  private compiled?: { setup: Setup; recorder: Recorder };
  private termination?: Termination;
  /** The step of this call, which goes to `onIteration` once the variables hold it. */
  private progress?: Progress;
  private hasWarned = false;

  constructor(options: OptimizerOptions = {}) {
    super();
    checkOptions(options, SOLVER_CHECKS);
    // It throws for options that conflict.
    resolveSettings(options);
    const { preconditioner } = options;
    if (typeof preconditioner === 'object' && !Array.isArray(preconditioner)) {
      throw new TypeError(
        "Option 'preconditioner' must be an array with a tensor for each trainable variable, or " +
          `a function of such an array, but got ${describe(preconditioner)}.`,
      );
    }
    this.options = { ...options };
    this.signal = options.signal;
  }

  /** Why the last call stopped short; undefined while there is more to do. */
  get status(): Status | undefined {
    return this.termination?.status;
  }

  /** The cause of `status`, with a remedy where there is one. */
  get message(): string | undefined {
    return this.termination?.message;
  }

  /** Takes one step. With `returnCost`, returns f from before the step, which the caller owns. */
  override minimize(
    f: () => tf.Scalar,
    returnCost = false,
    varList?: tf.Variable[],
  ): tf.Scalar | null {
    this.checkCall(f, varList ?? undefined);
    const caller = new CallingModel(this);
    const assignments = new HeldAssignments();
    try {
      const cost = tf.tidy(() => {
        const budget = this.openBudget();
        const closure = (): tf.Scalar => caller.run(f);
        const loss = new VariableLoss(
          closure,
          varList ?? undefined,
          budget,
          this.recorder(),
          assignments,
        );
        const hasTrained = this.train(loss, budget);
        if (hasTrained) assignments.apply();
        if (this.progress) this.options.onIteration?.(this.progress);
        const exhaustion = budget.exhaustion();
        if (exhaustion) caller.stopTraining();
        this.termination ??= exhaustion;
        return returnCost ? tf.reshape<tf.Rank.R0>(loss.start.value, []) : undefined;
      });
      return cost ?? null;
    } catch (error) {
      this.dispose();
      caller.disposeMetrics();
      throw error;
    } finally {
      this.progress = undefined;
      this.compiled?.recorder.endCall();
      assignments.dispose();
    }
  }

  override applyGradients(): never {
    throw new Error(
      'ConjugateGradientOptimizer finds its step by evaluating the loss, so gradients alone will ' +
        'not do. Call optimizer.minimize(f) instead of applyGradients.',
    );
  }

  /** Frees the direction and the memory. A further step starts afresh. */
  override dispose(): void {
    this.stepper?.dispose();
    this.stepper = undefined;
  }

  /** None: a few steps rebuild the direction and the memory, which can dwarf the model. */
  override async getWeights(): Promise<never[]> {
    return [];
  }

  override async setWeights(weights: readonly unknown[]): Promise<void> {
    if (weights.length === 0) return;
    throw new Error(
      `ConjugateGradientOptimizer has no weights, but got ${weights.length}. They belong to ` +
        'another optimizer: leave them out.',
    );
  }

  override getConfig(): tf.serialization.ConfigDict {
    const options = { ...this.options, signal: this.signal };
    return writeConfig({ options, iterations: this.iterations });
  }

  static override fromConfig<T extends tf.serialization.Serializable>(
    Optimizer: tf.serialization.SerializableConstructor<T>,
    config: tf.serialization.ConfigDict,
  ): T {
    const { options, iterations } = readConfig(config);
    return Object.assign(new Optimizer(options), { iterations_: iterations });
  }

  private checkCall(f: unknown, varList: unknown): void {
    if (tf.getBackend() === 'webgpu') {
      throw new Error(
        'ConjugateGradientOptimizer must read the loss synchronously, which the webgpu backend ' +
          'cannot do. Use fitModel for a model or minimize for a function, or another backend.',
      );
    }
    if (typeof f !== 'function') {
      throw new TypeError(`f must be a function that returns a scalar, but got ${describe(f)}.`);
    }
    if (this.options.preconditioner && !varList) {
      throw new TypeError("Option 'preconditioner' follows the order of varList, so pass one.");
    }
  }

  private recorder(): Recorder {
    const setup = activeSetup();
    if (this.compiled?.setup !== setup) this.compiled = { setup, recorder: new Recorder() };
    return this.compiled.recorder;
  }

  /** The limits count from the first call. */
  private openBudget(): Budget {
    const { maxIterations = Infinity } = this.options;
    this.budget ??= new Budget(
      Object.defineProperty(resolveSettings({ ...this.options, maxIterations }), 'signal', {
        get: () => this.signal,
      }),
    );
    return this.budget;
  }

  /** Tells whether the batch counts for moving statistics, which it also does at a minimum. */
  private train(loss: VariableLoss, budget: Budget): boolean {
    this.termination = undefined;
    try {
      budget.spend(true);
      if (!this.stepper?.matches(loss)) this.dispose();
      this.stepper ??= new Stepper(loss.variables, this.recorder(), this.options, this.countStep);
      const { stepper } = this;
      this.termination = this.watch.time(() => stepper.step(loss));
      if (this.stepper.isStochastic) this.warnOfUnusedOptions();
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      this.termination = error.termination;
    }
    if (!this.termination || !budget.exhaustion()) return loss.isFinite;
    this.dispose();
    return this.progress !== undefined;
  }

  private readonly countStep: StepListener = (step) => {
    this.incrementIterations();
    // A loaded optimizer goes on from its saved count, but its budget starts at zero.
    this.progress = { ...this.openBudget().countStep(step), iteration: this.iterations };
  };

  private warnOfUnusedOptions(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    const unused = Object.entries(this.options)
      .filter(([name, value]) => value !== undefined && !ALWAYS_IN_FORCE.includes(name))
      .map(([name]) => name);
    if (unused.length === 0) return;
    console.warn(
      `ConjugateGradientOptimizer leaves ${unused.join(', ')} unused while the loss changes from ` +
        'call to call, as with mini-batches or dropout. Set batchSize to all rows, or use fitModel.',
    );
  }
}

tf.serialization.registerClass(ConjugateGradientOptimizer);
