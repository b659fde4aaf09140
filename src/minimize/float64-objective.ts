import type { Batch } from '../core/batch.js';
import { describe } from '../core/option-checks.js';
import type { Scope } from '../core/scope.js';
import type { Evaluation, Objective } from '../solver/objective.js';
import { badDiagonal, type Preconditioner } from '../solver/options.js';

/** Fills `gradient`, which arrives as zeros, and returns the value at `x`. */
export type Float64Function = (x: Float64Array, gradient: Float64Array) => number;

/** A gradient beyond 2 to the ± this is scaled, or its square could leave float64's range. */
const SAFE_EXPONENT = 200;

export class Float64Objective implements Objective<Float64Array> {
  readonly hasSuppliedGradient = true;
  valueScale?: number;
  readonly precondition?: Objective<Float64Array>['precondition'];

  constructor(
    private readonly f: Float64Function,
    length: number,
    preconditioner?: Preconditioner<ArrayLike<number>, Float64Array>,
    readonly separable?: Objective<Float64Array>['separable'],
  ) {
    checkFunction(f);
    if (preconditioner !== undefined) this.precondition = applying(preconditioner, length);
  }

  evaluate(x: Float64Array, { scope }: Batch<Float64Array>): Evaluation<Float64Array> {
    const { value, gradient } = callFunction(this.f, x);
    if (this.valueScale === undefined) this.start(value, gradient);
    const scale = this.valueScale ?? 1;
    if (scale !== 1) for (let i = 0; i < x.length; i++) gradient[i] *= scale;
    return { value: () => value * scale, gradient: scope.adopt(gradient) };
  }

  rescale({ value, gradient }: { value: number; gradient: Float64Array }): number {
    const before = this.valueScale ?? 1;
    const wanted = before * safeFactor(value, largestEntry(gradient));
    this.valueScale = Math.min(Math.max(wanted, 2 ** -1000), 2 ** 1000);
    return this.valueScale / before;
  }

  private start(value: number, gradient: Float64Array): void {
    if (this.f.length === 1 && largestEntry(gradient) === 0) {
      throw new TypeError('f takes no gradient. Write it as (x, gradient), and fill the second.');
    }
    this.rescale({ value, gradient });
  }
}

function largestEntry(vector: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < vector.length; i++) largest = Math.max(largest, Math.abs(vector[i]));
  return largest;
}

/** The power of two that brings a gradient back to a safe size, as far as the value has room. */
function safeFactor(value: number, gradientSize: number): number {
  const exponent = Math.round(Math.log2(gradientSize));
  if (!Number.isFinite(exponent) || Math.abs(exponent) <= SAFE_EXPONENT) return 1;
  if (exponent > 0) return 2 ** (SAFE_EXPONENT / 2 - exponent);
  const room = 900 - Math.round(Math.log2(Math.abs(value)));
  return room > 100 ? 2 ** Math.min(-exponent, room, 1000) : 1;
}

export function checkFunction(f: Float64Function): void {
  if (typeof f !== 'function') {
    throw new TypeError(`f must be a function of (x, gradient), but got ${describe(f)}.`);
  }
}

export function callFunction(
  f: Float64Function,
  x: Float64Array,
): { value: number; gradient: Float64Array } {
  const gradient = new Float64Array(x.length);
  // A copy, so that f may keep or change its argument.
  const value = f(x.slice(), gradient);
  if (typeof value !== 'number') {
    throw new TypeError(
      `f must fill its second argument and return a number, but returned ${describe(value)}.`,
    );
  }
  return { value, gradient };
}

function applying(
  preconditioner: Preconditioner<ArrayLike<number>, Float64Array>,
  length: number,
): (gradient: Float64Array, scope: Scope<Float64Array>) => Float64Array {
  if (typeof preconditioner === 'function') {
    return (gradient, scope) =>
      scope.adopt(
        toVector(preconditioner(gradient.slice()), "The preconditioner's result", length),
      );
  }
  const diagonal = toVector(preconditioner, 'The preconditioner', length);
  if (!diagonal.every((entry) => entry > 0 && entry < Infinity)) throw badDiagonal();
  return (gradient, scope) => scope.multiply(diagonal, gradient);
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
