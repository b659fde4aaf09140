import * as tf from '@tensorflow/tfjs';
import { PRECISIONS } from '../core/precision.js';
import type { Termination } from '../core/result.js';
import { isSameValue } from '../solver/revisit.js';
import { nonFiniteStart } from '../solver/termination/messages.js';
import { AveragedSteps } from './optimizer-averaged.js';
import { measure, type VariableLoss } from './optimizer-loss.js';
import {
  type OptimizerOptions,
  SteadySteps,
  type StepListener,
  type StepOutcome,
} from './optimizer-steady.js';

/** An objective that lasts for fewer calls than this is one batch among many. */
const STEADY_CALLS = 3;

/** Where the last call began and ended. */
interface Footing {
  readonly from: tf.Tensor;
  readonly to: tf.Tensor;
  readonly value: number;
  readonly hasRunOff: boolean;
  /** These change when a variable is assigned. */
  readonly dataIds: object[];
}

/** The steps of one list of variables on one backend. It picks their kind by watching the objective. */
export class Course {
  private readonly backend = tf.backend();
  private steps: SteadySteps | AveragedSteps;
  private last?: Footing;
  /** How many calls in a row have had the same objective. */
  private streak = 0;

  constructor(
    private readonly variables: tf.Variable[],
    private readonly options: OptimizerOptions,
    private readonly onStep: StepListener,
  ) {
    this.steps = new SteadySteps(options, onStep);
  }

  get isAveraging(): boolean {
    return this.steps instanceof AveragedSteps;
  }

  suits({ variables }: VariableLoss): boolean {
    return tf.backend() === this.backend && areSame(variables, this.variables);
  }

  /** Takes a step inside a `tidy`. After a throw, only dispose of it. */
  step(loss: VariableLoss): Termination | undefined {
    const outcome = loss.isFinite
      ? this.advance(loss)
      : this.last?.hasRunOff && this.undoIfWorse(loss);
    if (!outcome) return nonFiniteStart(loss.startValue);
    const { value, termination } = outcome;
    this.forgetFooting();
    this.last = {
      from: tf.keep(tf.clone(loss.start.x)),
      to: tf.keep(loss.structure.join(this.variables)),
      value,
      hasRunOff: termination?.status === 'unbounded',
      dataIds: this.dataIds(),
    };
    for (const vector of this.steps.vectors) tf.keep(vector);
    return termination;
  }

  dispose(): void {
    this.steps.dispose();
    this.forgetFooting();
  }

  private advance(loss: VariableLoss): StepOutcome {
    const { last } = this;
    const hasChanged = last !== undefined && this.hasChanged(loss, last);
    const wasBrief = this.streak < STEADY_CALLS;
    this.streak = hasChanged ? 1 : this.streak + 1;
    if (this.isAveraging && this.streak >= STEADY_CALLS) {
      this.switchTo(new SteadySteps(this.options, this.onStep));
    } else if (!this.isAveraging && hasChanged && wasBrief) {
      this.switchTo(new AveragedSteps(this.onStep));
      return this.undoIfWorse(loss) ?? this.steps.step(loss);
    }
    return this.steps.step(loss);
  }

  /** The last step was fitted to one batch, and may have run far off on it. */
  private undoIfWorse(loss: VariableLoss): StepOutcome | undefined {
    const { last } = this;
    if (!last || !this.isUntouched(last)) return undefined;
    const value = valueAt(loss, last.from);
    if (!Number.isFinite(value) || value >= loss.startValue) return undefined;
    loss.assign(last.from);
    return { value };
  }

  private hasChanged(loss: VariableLoss, last: Footing): boolean {
    const value = this.isUntouched(last) ? loss.startValue : valueAt(loss, last.to);
    return !isSameValue(value, last.value, PRECISIONS.float32);
  }

  private isUntouched({ dataIds }: Footing): boolean {
    return areSame(dataIds, this.dataIds());
  }

  private dataIds(): object[] {
    return this.variables.map(({ dataId }) => dataId);
  }

  private switchTo(steps: SteadySteps | AveragedSteps): void {
    this.steps.dispose();
    this.steps = steps;
  }

  private forgetFooting(): void {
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
