import * as tf from '@tensorflow/tfjs';
import { type Derivatives, differentiate } from '../../autodiff/differentiate.js';
import type { Budget } from '../../core/budget.js';
import { describe } from '../../core/option-checks.js';
import { PRECISIONS } from '../../core/precision.js';
import { activeDevice } from '../../device/index.js';
import { checkScalar } from '../../minimize/flat-function.js';
import { Structure } from '../../minimize/structure.js';
import { isSameValue } from '../../solver/revisit.js';
import { explainMissingKernel } from '../missing-kernel.js';
import { HeldAssignments, newSeed, withSeed } from '../side-effects.js';
import type { Recorder } from './recorder.js';

/** A value of shape [1], and its gradient as one vector. */
export interface ValueAndGradient {
  readonly value: tf.Tensor;
  readonly gradient: tf.Tensor;
}

/**
 * The closure of one `minimize` call as a function of a flat vector, with its random draws fixed.
 * It lives inside a `tidy`, which owns the tensors that it makes.
 */
export class VariableLoss {
  readonly variables: tf.Variable[];
  readonly structure: Structure<tf.Tensor[]>;
  /** Where the variables were when the call began, and the loss there. */
  readonly start: ValueAndGradient & { readonly x: tf.Tensor };
  readonly startValue: number;
  readonly startGradientNorm: number;
  private readonly seed = newSeed();
  /** The vector that the variables hold. */
  private held: tf.Tensor;

  /** Evaluates the closure once. The assignments that it makes go to `assignments`. */
  constructor(
    private readonly closure: () => tf.Tensor,
    varList: tf.Variable[] | undefined,
    private readonly budget: Budget,
    private readonly recorder: Recorder,
    assignments: HeldAssignments,
  ) {
    const candidates = trainableVariables(varList);
    let [variables, ignoresAll] = [candidates, false];
    const start = this.evaluate(candidates, assignments, (gradients) => {
      ignoresAll = gradients.every((gradient) => gradient === undefined);
      const isChosen = (_: unknown, index: number): boolean =>
        varList !== undefined || ignoresAll || gradients[index] !== undefined;
      variables = candidates.filter(isChosen);
      return new Structure<tf.Tensor[]>(variables, 'varList').join(gradients.filter(isChosen));
    });
    this.variables = variables;
    this.structure = new Structure<tf.Tensor[]>(variables, 'varList');
    this.held = this.structure.join(variables);
    this.start = { x: this.held, ...start };
    const { value: total, gradientNorm } = measure(this.start);
    this.startValue = total;
    this.startGradientNorm = gradientNorm;
    // For NaN or infinity, a constant is a valid way to say "outside the domain".
    if (ignoresAll && Number.isFinite(total)) throw new Error(IGNORES_VARIABLES);
  }

  get isFinite(): boolean {
    return Number.isFinite(this.startValue + this.startGradientNorm);
  }

  /** Evaluates the start again. g·g₀ tells batches apart where equal weights give equal losses. */
  isRepeatable(): boolean {
    const { value, slope } = measure(this.at(this.start.x), this.start.gradient);
    return (
      !Number.isFinite(value + slope) ||
      (isSameValue(value, this.startValue, PRECISIONS.float32) &&
        isSameValue(slope, this.startGradientNorm ** 2, PRECISIONS.float32))
    );
  }

  /** Evaluates at x, where it leaves the variables. */
  at(x: tf.Tensor): ValueAndGradient {
    this.budget.spend(true);
    this.assign(x);
    const discarded = new HeldAssignments();
    try {
      return this.evaluate(this.variables, discarded, (gradients) =>
        this.structure.join(gradients),
      );
    } finally {
      discarded.dispose();
    }
  }

  assign(x: tf.Tensor): void {
    if (x === this.held) return;
    tf.tidy(() => {
      for (const [index, piece] of this.structure.split(x).entries()) {
        this.variables[index].assign(piece);
      }
    });
    this.held = x;
  }

  private evaluate(
    variables: tf.Variable[],
    assignments: HeldAssignments,
    join: (gradients: Derivatives['gradients']) => tf.Tensor,
  ): ValueAndGradient {
    const forward = (): tf.Tensor =>
      checkScalar(withSeed(this.seed, () => assignments.hold(this.closure)).value, "f's result");
    try {
      const [value, gradient] = this.recorder.evaluate(variables, () => {
        const { value, gradients } = differentiate(forward, variables);
        return [value, join(gradients)];
      });
      return { value, gradient };
    } catch (error) {
      throw explainMissingKernel(error);
    }
  }
}

/** f, ‖g‖ and g·d, in one read. */
export function measure(
  { value, gradient }: ValueAndGradient,
  direction: tf.Tensor = gradient,
): { value: number; gradientNorm: number; slope: number } {
  const reading = activeDevice().reduce([
    { kind: 'total', a: value },
    { kind: 'dot', a: gradient, b: gradient },
    { kind: 'dot', a: gradient, b: direction },
  ]);
  const sums = reading.readSync();
  return { value: sums[0], gradientNorm: Math.sqrt(sums[1]), slope: sums[2] };
}

const IGNORES_VARIABLES =
  'f does not depend on any trainable variable. Compute it from the variables, with tfjs ' +
  'operations, inside the function: a tensor made beforehand, or from dataSync(), carries no gradient.';

function trainableVariables(varList: tf.Variable[] | undefined): tf.Variable[] {
  if (varList !== undefined && !Array.isArray(varList)) {
    throw new TypeError(`varList must be an array of variables, but got ${describe(varList)}.`);
  }
  for (const [index, variable] of varList?.entries() ?? []) {
    const name = `varList[${index}]`;
    if (!((variable as unknown) instanceof tf.Variable)) {
      throw new TypeError(
        `${name} must be a variable, but got ${describe(variable)}. Use tf.variable().`,
      );
    }
    if (variable.isDisposed) throw new Error(`${name} has been disposed. Leave it out.`);
    if (variable.trainable && variable.dtype !== 'float32') {
      throw new TypeError(`${name} must be float32 to have a gradient, but is ${variable.dtype}.`);
    }
  }
  const listed = new Set(varList ?? Object.values(tf.engine().registeredVariables));
  const variables = [...listed].filter(({ trainable, dtype }) => trainable && dtype === 'float32');
  if (variables.length === 0) {
    throw new Error('No variable is trainable. Make one with tf.variable(), or unfreeze a layer.');
  }
  return variables;
}
