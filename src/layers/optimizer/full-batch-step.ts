import * as tf from '@tensorflow/tfjs';
import type { Batch } from '../../core/batch.js';
import { Budget, type Progress } from '../../core/budget.js';
import type { Termination } from '../../core/result.js';
import { runSync } from '../../core/task.js';
import { activeDevice } from '../../device/index.js';
import { flatPreconditioner } from '../../minimize/preconditioner.js';
import { ConjugateGradient } from '../../solver/cg.js';
import type { Evaluation, Objective } from '../../solver/objective.js';
import { badDiagonal, resolveSettings, type SolverOptions } from '../../solver/options.js';
import type { VariableLoss } from './variable-loss.js';

export type OptimizerOptions = SolverOptions<tf.Tensor[]>;

/** Called for each accepted step. */
export type StepListener = (step: Pick<Progress, 'value' | 'gradientNorm'>) => void;

export interface StepOutcome {
  /** The loss where the call has left the variables. */
  readonly value: number;
  readonly termination?: Termination;
}

/** The caller's limits span solvers and stochastic steps, so `VariableLoss` enforces them. */
const NO_LIMITS = { maxIterations: Infinity, maxEvaluations: Infinity, maxSeconds: Infinity };

/** Conjugate gradients, one iteration a call, for an objective that stays the same. */
export class FullBatchStep {
  private solver?: ConjugateGradient<tf.Tensor>;
  private loss!: VariableLoss;
  private isAtStart = false;
  private termination?: Termination;

  constructor(
    private readonly options: OptimizerOptions,
    private readonly onStep: StepListener,
  ) {}

  /** Leaves the variables at the last accepted point. */
  step(loss: VariableLoss): StepOutcome {
    this.loss = loss;
    this.isAtStart = true;
    const x = tf.clone(loss.start.x);
    if (!this.solver) this.solver = this.start(x);
    else if (!runSync(this.solver.revisit(x))) this.termination = undefined;
    const { solver, termination } = this;
    // A NaN may have been transient, so that step is tried again.
    if (termination && termination.status !== 'non-finite')
      return { value: solver.value, termination };
    try {
      this.termination = runSync(solver.step());
      return { value: solver.value, termination: this.termination };
    } finally {
      loss.assign(solver.x);
    }
  }

  get vectors(): Iterable<tf.Tensor> {
    return this.solver?.vectors ?? [];
  }

  dispose(): void {
    this.solver?.dispose();
  }

  private start(x: tf.Tensor): ConjugateGradient<tf.Tensor> {
    const { preconditioner, ...options } = this.options;
    const apply = flatPreconditioner(preconditioner, this.loss.structure);
    if (apply && typeof preconditioner !== 'function') {
      const diagonal = apply(tf.onesLike(x)).dataSync<'float32'>();
      if (!diagonal.every((entry) => entry > 0 && entry < Infinity)) throw badDiagonal();
    }
    const objective: Objective<tf.Tensor> = {
      hasSuppliedGradient: false,
      evaluate: (point, batch) => this.evaluate(point, batch),
      precondition: apply && ((gradient, scope) => scope.adopt(apply(gradient))),
    };
    const settings = resolveSettings(
      { ...options, onIteration: this.onStep },
      { size: x.size, device: activeDevice() },
    );
    return runSync(
      ConjugateGradient.start(activeDevice(), objective, x, settings, new Budget(NO_LIMITS)),
    );
  }

  /** A call's first evaluation has been made already. */
  private evaluate(x: tf.Tensor, batch: Batch<tf.Tensor>): Evaluation<tf.Tensor> {
    const { start } = this.loss;
    const { value, gradient } = this.isAtStart
      ? { value: tf.clone(start.value), gradient: tf.clone(start.gradient) }
      : this.loss.at(x);
    this.isAtStart = false;
    return {
      value: batch.total(batch.temporary(value)),
      gradient: batch.scope.adopt(gradient),
    };
  }
}
