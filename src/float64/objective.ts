import type { Evaluation, Objective } from '../solver/objective.js';
import { describe } from '../solver/option-checks.js';
import { badDiagonal, type Preconditioner } from '../solver/options.js';
import type { Batch, Workspace } from '../solver/workspace.js';

/** Fills `gradient`, which arrives as zeros, and returns the value at `x`. */
export type Float64Function = (x: Float64Array, gradient: Float64Array) => number;

/** A first gradient beyond 2 to the ± this is scaled, or its square could leave float64's range. */
const SAFE_EXPONENT = 200;

export class Float64Objective implements Objective<Float64Array> {
  readonly hasSuppliedGradient = true;
  valueScale?: number;
  readonly precondition?: Objective<Float64Array>['precondition'];

  constructor(
    private readonly f: Float64Function,
    length: number,
    preconditioner?: Preconditioner<ArrayLike<number>, Float64Array>,
  ) {
    if (typeof f !== 'function') {
      throw new TypeError(`f must be a function of (x, gradient), but got ${describe(f)}.`);
    }
    if (preconditioner !== undefined) this.precondition = applying(preconditioner, length);
  }

  evaluate(x: Float64Array, { workspace }: Batch<Float64Array>): Evaluation<Float64Array> {
    const gradient = new Float64Array(x.length);
    // A copy, so that f may keep or change its argument.
    const value = this.f(x.slice(), gradient);
    if (typeof value !== 'number') {
      throw new TypeError(
        `f must fill its second argument and return a number, but returned ${describe(value)}.`,
      );
    }
    this.valueScale ??= this.scaleFor(gradient);
    const scale = this.valueScale;
    if (scale !== 1) for (let i = 0; i < x.length; i++) gradient[i] *= scale;
    return { value: () => value * scale, gradient: workspace.adopt(gradient) };
  }

  private scaleFor(gradient: Float64Array): number {
    const largest = gradient.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
    if (largest === 0 && this.f.length === 1) {
      throw new TypeError('f takes no gradient. Write it as (x, gradient), and fill the second.');
    }
    const exponent = Math.round(Math.log2(largest));
    if (!Number.isFinite(exponent) || Math.abs(exponent) <= SAFE_EXPONENT) return 1;
    return 2 ** Math.min((exponent > 0 ? SAFE_EXPONENT : 0) - exponent, 1023);
  }
}

function applying(
  preconditioner: Preconditioner<ArrayLike<number>, Float64Array>,
  length: number,
): (gradient: Float64Array, workspace: Workspace<Float64Array>) => Float64Array {
  if (typeof preconditioner === 'function') {
    return (gradient, workspace) =>
      workspace.adopt(
        toVector(preconditioner(gradient.slice()), "The preconditioner's result", length),
      );
  }
  const diagonal = toVector(preconditioner, 'The preconditioner', length);
  if (!diagonal.every((entry) => entry > 0 && entry < Infinity)) throw badDiagonal();
  return (gradient, workspace) => workspace.multiply(diagonal, gradient);
}

/** A checked copy of an array of numbers, of the given length if there is one. */
export function toVector(input: ArrayLike<number>, name: string, length?: number): Float64Array {
  if (typeof input !== 'object' || typeof input?.length !== 'number') {
    throw new TypeError(`${name} must be an array of numbers, but got ${describe(input)}.`);
  }
  if (input.length === 0 || input.length !== (length ?? input.length)) {
    const wanted = length ?? 'at least one';
    throw new RangeError(`${name} has ${input.length} entries. Give it ${wanted}.`);
  }
  const vector = new Float64Array(input.length);
  for (let i = 0; i < vector.length; i++) {
    if (typeof input[i] !== 'number') {
      throw new TypeError(`${name} must hold numbers, but entry ${i} is ${describe(input[i])}.`);
    }
    vector[i] = input[i];
  }
  return vector;
}
