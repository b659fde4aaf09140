import type { Batch, Later } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import type { SeparableTerm } from './coordinates.js';

/** A function to minimise. Its vectors belong to the batch's scope. */
export interface Objective<V> {
  /** Whether a person wrote the gradient, so that it may be wrong. */
  readonly hasSuppliedGradient: boolean;
  /** Bounds and an l1 penalty, which the solver adds to it. The caller owns the vectors. */
  readonly separable?: SeparableTerm<V>;
  /** Whether its variables are known to have like units, so that they need no scaling. */
  readonly isWellScaled?: boolean;
  /** Whether it is known to give the same value for the same point. */
  readonly isRepeatable?: boolean;
  /** A factor on the caller's values and gradients, fixed by the first evaluation. */
  readonly valueScale?: number;
  /** Work that `evaluate` needs done at x and that has to be awaited, such as reading a dataset. */
  prepare?(x: V): Promise<void>;
  evaluate(x: V, batch: Batch<V>): Evaluation<V>;
  /** f and its slope along a direction, where that costs far less than g. `prepare` at this x then costs the rest. */
  slopeAt?(x: V, direction: V): Promise<{ value: number; slope: number }>;
  /** Mg as a new vector of the scope, for a fixed positive definite M that is like H⁻¹. */
  readonly precondition?: (gradient: V, scope: Scope<V>) => V | Promise<V>;
  /** Whether M has the scale of H⁻¹ too, so that a step of 1 is the one to try. */
  readonly hasNewtonSteps?: boolean;
  /** Changes `valueScale` if this point's gradient calls for it, and returns new over old. */
  rescale?(point: { readonly value: number; readonly gradient: V }): number;
  /** Proves, from what is known of this function, that a point is as good as the minimum. */
  isSolved?(point: PointSummary, gMg: number): boolean;
}

export interface PointSummary {
  readonly value: number;
  readonly gradientNorm: number;
  readonly xNorm: number;
}

export interface Evaluation<V> {
  readonly value: Later;
  readonly gradient: V;
  /** ‖g‖² in the caller's variables, where the objective works in others. */
  readonly squaredNorm?: Later;
  readonly cache?: Cache<V>;
}

/** What an objective remembers at a point so as to answer along a line without a gradient. */
export interface Cache<V> {
  /** How many steps of rounding error it has gathered since it was computed from x. */
  readonly age: number;
  restrict?(direction: V): CheapLine<V>;
  /**
   * Evaluates where the secant of φ′ through 0 and `trial` is zero. The device finds that step, so
   * it costs no wait, and may come out as anything.
   */
  secantStep?(
    direction: V,
    trial: number,
    batch: Batch<V>,
  ): { x: V; step: Later; evaluation: Evaluation<V> };
  dispose(): void;
}

export interface CheapLine<V> {
  /** Work that has to be awaited before `probe` or, given x, before `evaluate`. */
  prepare?(step: number, x?: V): Promise<void>;
  /** φ(step) and φ′(step). */
  probe(step: number, batch: Batch<V>): { value: Later; slope: Later };
  /** The full evaluation at x, the point that the step leads to. */
  evaluate(step: number, x: V, batch: Batch<V>): Evaluation<V>;
  dispose(): void;
}
