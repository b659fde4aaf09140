import * as tf from '@tensorflow/tfjs';
import { PRECISIONS } from '../../core/precision.js';
import type { Termination } from '../../core/result.js';
import { activeSetup } from '../../device/index.js';
import { isSameValue } from '../../solver/revisit.js';
import { nonFiniteStart } from '../../solver/termination/messages.js';
import {
  FullBatchStep,
  type OptimizerOptions,
  type StepListener,
  type StepOutcome,
} from './full-batch-step.js';
import type { Recorder } from './recorder.js';
import { StochasticStep } from './stochastic-step.js';
import { measure, type VariableLoss } from './variable-loss.js';

/** A loss that stays the same for fewer calls than this is taken for a mini-batch. */
const FULL_BATCH_CALLS = 3;

/** Where the last call began and ended. */
interface LastCall {
  readonly from: tf.Tensor;
  readonly to: tf.Tensor;
  readonly value: number;
  readonly wasUnbounded: boolean;
  /** These change when a variable is assigned. */
  readonly dataIds: object[];
}

/** Steps one list of variables on one backend: full-batch while the loss is fixed, else stochastic. */
export class Stepper {
  private readonly setup = activeSetup();
  private steps: FullBatchStep | StochasticStep;
  private last?: LastCall;
  /** How many calls in a row have had the same objective. */
  private sameCalls = 0;
  private stochasticCalls = 0;

  constructor(
    private readonly variables: tf.Variable[],
    private readonly recorder: Recorder,
    private readonly options: OptimizerOptions,
    private readonly onStep: StepListener,
  ) {
    this.steps = new FullBatchStep(options, onStep);
  }

  get isStochastic(): boolean {
    return this.steps instanceof StochasticStep;
  }

  matches({ variables }: VariableLoss): boolean {
    return activeSetup() === this.setup && areSame(variables, this.variables);
  }

  /** Takes a step inside a `tidy`. After a throw, only dispose of it. */
  step(loss: VariableLoss): Termination | undefined {
    const outcome = loss.isFinite
      ? this.advance(loss)
      : this.last?.wasUnbounded && this.undoIfWorse(loss);
    if (!outcome) return nonFiniteStart(loss.startValue);
    const { value, termination } = outcome;
    this.disposeLast();
    this.last = {
      from: tf.keep(tf.clone(loss.start.x)),
      to: tf.keep(loss.structure.join(this.variables)),
      value,
      wasUnbounded: termination?.status === 'unbounded',
      dataIds: this.dataIds(),
    };
    for (const vector of this.steps.vectors) tf.keep(vector);
    return termination;
  }

  dispose(): void {
    this.steps.dispose();
    this.recorder.stopReplaying();
    this.disposeLast();
  }

  private advance(loss: VariableLoss): StepOutcome {
    const { last } = this;
    const hasChanged = last !== undefined && this.hasChanged(loss, last);
    const wasBrief = this.sameCalls < FULL_BATCH_CALLS;
    this.sameCalls = hasChanged ? 1 : this.sameCalls + 1;
    if (this.isStochastic && this.sameCalls >= FULL_BATCH_CALLS) {
      this.switchTo(new FullBatchStep(this.options, this.onStep));
      this.recorder.stopReplaying();
    } else if (!this.isStochastic && hasChanged && wasBrief) {
      this.switchTo(new StochasticStep(this.onStep));
      this.stochasticCalls = 0;
      return this.undoIfWorse(loss) ?? this.stepStochastically(loss);
    }
    return this.isStochastic ? this.stepStochastically(loss) : this.steps.step(loss);
  }

  /**
   * A step compares two points on one batch, so a closure that draws its own has to be replayed.
   * Calls 1, 2, 4, 8… test for that, at an evaluation each: two draws can agree by chance.
   */
  private stepStochastically(loss: VariableLoss): StepOutcome {
    const isDue = Number.isInteger(Math.log2(++this.stochasticCalls));
    if (this.recorder.isReplaying || !isDue || loss.isRepeatable()) return this.steps.step(loss);
    this.recorder.startReplaying();
    // Its curvature so far compared different batches.
    this.switchTo(new StochasticStep(this.onStep));
    return { value: loss.startValue };
  }

  /** The last line search may have overfitted its batch. Undoes it if it made this batch worse. */
  private undoIfWorse(loss: VariableLoss): StepOutcome | undefined {
    const { last } = this;
    if (!last || !this.isUnassigned(last)) return undefined;
    const value = valueAt(loss, last.from);
    if (!Number.isFinite(value) || value >= loss.startValue) return undefined;
    loss.assign(last.from);
    return { value };
  }

  private hasChanged(loss: VariableLoss, last: LastCall): boolean {
    const value = this.isUnassigned(last) ? loss.startValue : valueAt(loss, last.to);
    return !isSameValue(value, last.value, PRECISIONS.float32);
  }

  private isUnassigned({ dataIds }: LastCall): boolean {
    return areSame(dataIds, this.dataIds());
  }

  private dataIds(): object[] {
    return this.variables.map(({ dataId }) => dataId);
  }

  private switchTo(steps: FullBatchStep | StochasticStep): void {
    this.steps.dispose();
    this.steps = steps;
  }

  private disposeLast(): void {
    if (this.last) tf.dispose([this.last.from, this.last.to]);
  }
}

function valueAt(loss: VariableLoss, x: tf.Tensor): number {
  try {
    return measure(loss.at(x)).value;
  } finally {
    loss.assign(loss.start.x);
  }
}

function areSame(first: readonly object[], second: readonly object[]): boolean {
  return first.length === second.length && first.every((item, index) => item === second[index]);
}
