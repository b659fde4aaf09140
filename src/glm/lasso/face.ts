// Conjugate gradients on the weights that are neither zero nor at a bound, where the model is a
// plain quadratic. There, with exact steps, MPRP's β is the ratio of the squared gradients.
import { PAUSE, type Task } from '../../core/task.js';
import { dot } from '../host-rows.js';
import type { Operator } from './operator.js';
import type { Penalty } from './penalty.js';

/** g·s + ½sᵀHs + penalty(w + s) */
export interface Model {
  readonly hessian: Operator;
  readonly penalty: Penalty;
  readonly gradient: Float64Array;
  /** w + s, which is updated in place. */
  readonly weights: Float64Array;
  /** For each weight, the least subgradient that is small enough. */
  readonly tolerances: Float64Array;
}

/** The weights held at zero are looked at again once the error has fallen by this factor. */
const REDUCTION = 0.03;
/** Iterations past the first breakpoint, beyond twice those before it: more are led astray by it. */
const OVERRUN = 4;
/** Each try at projecting a step costs a product, and shortens it by this factor. */
const SHORTENING = { factor: 0.4, tries: 3 };

/** A step s on the face, with Hs and the change in the model. */
interface Step {
  readonly s: Float64Array;
  readonly image: Float64Array;
  readonly change: number;
}

export class Face {
  private products = 0;
  private readonly variables: Int32Array;
  private readonly gradient: Float64Array;
  /** The Jacobi preconditioner. It is 0 for a weight that has stopped at a breakpoint. */
  private readonly inverses: Float64Array;
  /** The step so far, and the breakpoints on either side of 0. */
  private readonly taken: Float64Array;
  private readonly below: Float64Array;
  private readonly above: Float64Array;

  constructor(private readonly model: Model) {
    const { hessian, penalty, weights, gradient } = model;
    const curvature = (j: number): number => hessian.diagonal[j] + penalty.l2[j];
    const variables = new Int32Array(weights.length)
      .map((_, j) => j)
      .filter((j) => penalty.isFree(j, weights[j]) && curvature(j) > 0);
    const each = (of: (j: number) => number): Float64Array =>
      new Float64Array(variables.length).map((_, i) => of(variables[i]));
    this.variables = variables;
    this.gradient = hessian.slopes(variables).map((change, i) => {
      const j = variables[i];
      const slope = penalty.l2[j] * weights[j] + penalty.l1[j] * Math.sign(weights[j]);
      return gradient[j] + slope + change;
    });
    this.inverses = each((j) => 1 / curvature(j));
    this.taken = new Float64Array(variables.length);
    this.below = each((j) => this.breakpoint(j, -1) - weights[j]);
    this.above = each((j) => this.breakpoint(j, 1) - weights[j]);
  }

  /** Reduces an error of `excess` tolerances, on a face that shrinks as it must. Counts the products. */
  *minimize(excess: number, most: number, isInterrupted: () => boolean): Task<number> {
    const { variables, gradient, inverses, taken, below, above } = this;
    const goal = Math.max(0.5, REDUCTION * Math.min(excess, this.excess(gradient)));
    const isSpent = (): boolean => this.products >= most || isInterrupted();
    for (let hasShrunk = true; hasShrunk && !isSpent(); ) {
      const { s, image } = yield* this.descend(goal, isSpent);
      hasShrunk = false;
      for (let i = 0; i < s.length; i++) {
        if (inverses[i] === 0) continue;
        gradient[i] += image[i];
        const stop = s[i] <= below[i] - taken[i] ? below : s[i] >= above[i] - taken[i] && above;
        taken[i] = stop ? stop[i] : taken[i] + s[i];
        if (stop) [inverses[i], hasShrunk] = [0, true];
      }
    }
    const { hessian, weights, penalty } = this.model;
    for (let i = 0; i < taken.length; i++) {
      const j = variables[i];
      weights[j] =
        inverses[i] === 0
          ? this.breakpoint(j, Math.sign(taken[i]))
          : penalty.clamp(j, weights[j] + taken[i]);
    }
    hessian.moveAll(variables, taken);
    return this.products + 1;
  }

  /** One run of conjugate gradients. It may pass breakpoints, and is then projected back. */
  private *descend(goal: number, isSpent: () => boolean): Task<Step> {
    const { inverses } = this;
    const size = inverses.length;
    const { hessian, penalty } = this.model;
    const precondition = hessian.precondition?.(this.variables, inverses, penalty.l2);
    const before = this.products;
    const [s, image, d, Hd, z] = [0, 1, 2, 3, 4].map(() => new Float64Array(size));
    const g = this.gradient.slice();
    let blocked: Step | undefined;
    let [change, previous, last] = [0, Infinity, Infinity];
    for (let count = 0; count < last && this.excess(g) > goal && !isSpent(); count++) {
      if (precondition) precondition(g, z);
      else for (let i = 0; i < size; i++) z[i] = g[i] * inverses[i];
      const squares = dot(g, z);
      if (!(squares > 0)) break;
      for (let i = 0; i < size; i++) d[i] = (squares / previous) * d[i] - z[i];
      previous = squares;
      this.multiply(d, Hd, !precondition);
      const curvature = dot(d, Hd);
      const length = curvature > 0 ? squares / curvature : Infinity;
      if (!blocked) {
        const { room, first } = this.room(s, d);
        if (room < length) {
          blocked = {
            s: s.map((value, i) =>
              this.confine(i, i === first ? d[i] * Infinity : value + room * d[i]),
            ),
            image: image.map((value, i) => value + room * Hd[i]),
            change: change + room * ((room * curvature) / 2 - squares),
          };
          last = precondition ? 0 : 2 * count + OVERRUN;
        }
      }
      if (!(length < Infinity)) break;
      for (let i = 0; i < size; i++) {
        s[i] += length * d[i];
        image[i] += length * Hd[i];
        g[i] += length * Hd[i];
      }
      change -= (length * squares) / 2;
      yield PAUSE;
    }
    if (this.products > before) hessian.factor?.count(this.products - before, !!precondition);
    return blocked ? this.project(s, blocked) : { s, image, change };
  }

  /** A projection of part of the step, if one does better than stopping at the first breakpoint. */
  private project(step: Float64Array, blocked: Step): Step {
    const image = new Float64Array(step.length);
    for (let tries = 0; tries < SHORTENING.tries; tries++) {
      const share = SHORTENING.factor ** tries;
      const s = step.map((value, i) => this.confine(i, share * value));
      this.multiply(s, image, false);
      const change = dot(this.gradient, s) + dot(s, image) / 2;
      if (change < blocked.change) return { s, image, change };
    }
    return blocked;
  }

  /** How far s can go along d, and the variable that stops it. */
  private room(s: Float64Array, d: Float64Array): { room: number; first: number } {
    let [room, first] = [Infinity, -1];
    for (let i = 0; i < d.length; i++) {
      if (d[i] === 0) continue;
      const own = ((d[i] > 0 ? this.above[i] : this.below[i]) - this.taken[i] - s[i]) / d[i];
      if (own < room) [room, first] = [own, i];
    }
    return { room, first };
  }

  private confine(i: number, step: number): number {
    return Math.min(Math.max(step, this.below[i] - this.taken[i]), this.above[i] - this.taken[i]);
  }

  private breakpoint(j: number, side: number): number {
    const { penalty, weights } = this.model;
    const bound = side > 0 ? penalty.upper[j] : penalty.lower[j];
    const meetsZero = penalty.l1[j] > 0 && side * weights[j] < 0 && side * bound > 0;
    return meetsZero ? 0 : bound;
  }

  private excess(g: Float64Array): number {
    const { variables, inverses } = this;
    const { tolerances } = this.model;
    let excess = 0;
    for (let i = 0; i < g.length; i++) {
      if (inverses[i] > 0) excess = Math.max(excess, Math.abs(g[i]) / tolerances[variables[i]]);
    }
    return excess;
  }

  private multiply(d: Float64Array, out: Float64Array, mayBeRough: boolean): void {
    const { variables } = this;
    const { hessian, penalty } = this.model;
    this.products++;
    hessian.review();
    hessian.multiply(variables, d, out, mayBeRough);
    for (let i = 0; i < d.length; i++) out[i] += penalty.l2[variables[i]] * d[i];
  }
}
