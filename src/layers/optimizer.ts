import * as tf from '@tensorflow/tfjs';
import type { Progress } from '../core/budget.js';
import { Budget, Interruption } from '../core/budget.js';
import { checkOptions, describe } from '../core/option-checks.js';
import type { Status, Termination } from '../core/result.js';
import { resolveSettings, SOLVER_CHECKS } from '../solver/options.js';
import { Caller } from './optimizer-caller.js';
import { readConfig, writeConfig } from './optimizer-config.js';
import { Course } from './optimizer-course.js';
import { VariableLoss } from './optimizer-loss.js';
import type { OptimizerOptions, StepListener } from './optimizer-steady.js';
import { HeldAssignments } from './side-effects.js';

/** The options that averaged steps obey too. */
const ALWAYS_IN_FORCE = ['maxIterations', 'maxEvaluations', 'maxSeconds', 'signal', 'onIteration'];

/** A tfjs optimizer with no learning rate. Each call of `minimize` takes one step. */
export class ConjugateGradientOptimizer extends tf.Optimizer {
  static readonly className = 'ConjugateGradientOptimizer';

  /** The option `signal`. Replace it to train on after an abort. */
  signal?: AbortSignal;
  private readonly options: OptimizerOptions;
  private budget?: Budget;
  private course?: Course;
  private termination?: Termination;
  /** Steps that `onIteration` will hear of once the variables hold them. */
  private readonly unreported: Progress[] = [];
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
    const caller = new Caller(this);
    const assignments = new HeldAssignments();
    try {
      const cost = tf.tidy(() => {
        const budget = this.openBudget();
        const closure = (): tf.Scalar => caller.run(f);
        const loss = new VariableLoss(closure, varList ?? undefined, budget, assignments);
        const hasTrained = this.train(loss, budget);
        if (hasTrained) assignments.apply();
        for (const progress of this.unreported.splice(0)) this.options.onIteration?.(progress);
        const exhaustion = budget.exhaustion();
        if (exhaustion) caller.stopTraining();
        this.termination ??= exhaustion;
        return returnCost ? tf.reshape<tf.Rank.R0>(loss.start.value, []) : undefined;
      });
      return cost ?? null;
    } catch (error) {
      this.unreported.length = 0;
      this.dispose();
      caller.disposeMetrics();
      throw error;
    } finally {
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
    this.course?.dispose();
    this.course = undefined;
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

  /** Tells whether the batch was used: it is at a minimum too, where moving statistics still settle. */
  private train(loss: VariableLoss, budget: Budget): boolean {
    const { iterations } = this;
    this.termination = undefined;
    try {
      budget.spend(true);
      if (!this.course?.suits(loss)) this.dispose();
      this.course ??= new Course(loss.variables, this.options, this.noteStep);
      this.termination = this.course.step(loss);
      if (this.course.isAveraging) this.warnOfIdleOptions();
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      this.termination = error.termination;
    }
    if (!this.termination || !budget.exhaustion()) return loss.isFinite;
    this.dispose();
    return this.iterations > iterations;
  }

  private readonly noteStep: StepListener = ({ value, gradientNorm }) => {
    const budget = this.openBudget();
    budget.iterations++;
    this.incrementIterations();
    const { functionEvaluations, gradientEvaluations, seconds } = budget;
    const counts = { iteration: this.iterations, functionEvaluations, gradientEvaluations };
    this.unreported.push({ ...counts, value, gradientNorm, seconds });
  };

  private warnOfIdleOptions(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    const idle = Object.entries(this.options)
      .filter(([name, value]) => value !== undefined && !ALWAYS_IN_FORCE.includes(name))
      .map(([name]) => name);
    if (idle.length === 0) return;
    console.warn(
      `ConjugateGradientOptimizer leaves ${idle.join(', ')} unused while the loss changes from ` +
        'call to call, as with mini-batches or dropout. Set batchSize to all rows, or use fitModel.',
    );
  }
}

tf.serialization.registerClass(ConjugateGradientOptimizer);
