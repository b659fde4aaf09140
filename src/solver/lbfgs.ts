// H, the approximation to the inverse Hessian in which directions are built: the objective's
// preconditioner M, or else the identity, updated by the latest L-BFGS pairs.

import type { Batch } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import { awaiting, type Task } from '../core/task.js';
import type { Term } from '../core/vector-space.js';
import type { Coordinates, ProjectedStep } from './coordinates.js';
import type { Objective } from './objective.js';

/** The inner products of some vector with a pair's s and u. */
interface PairProducts {
  readonly gs: number;
  readonly gu: number;
}

/** A step s, and u = My for the change y in the gradient over it. */
interface Pair<V> {
  /** The step is `length` times this, which saves a pass to scale the direction. */
  readonly s: V;
  readonly length: number;
  readonly u: V;
  readonly sy: number;
  readonly yu: number;
  /** The products of y with each older pair, oldest first. */
  readonly older: PairProducts[];
}

/** Hg as terms to combine, and g·Hg. */
export interface Product<V> {
  readonly terms: Term<V>[];
  readonly gHg: number;
}

/** Mg for a gradient g, and the inner products that Hg needs. */
export interface PreconditionedGradient<V> {
  /** Mg, which may be g itself. */
  readonly z: V;
  readonly gz: number;
  readonly zz: number;
  /** g·Mp, with p the gradient where the step to here began. */
  readonly overlap: number;
  readonly products: Map<Pair<V>, PairProducts>;
  /** u = M(g − p) and its products, until a pair takes them over. */
  change?: Change<V>;
}

/** A projected step is no multiple of its direction, nor its y a difference of subgradients, so it has the rest. */
type Change<V> = { readonly u: V; readonly gu: number; readonly yu: number } & Partial<
  Pick<Pair<V>, 's' | 'sy'> & { readonly gs: number; readonly products: Map<Pair<V>, PairProducts> }
>;

interface Gradient<V> {
  readonly gradient: V;
  readonly preconditioned: PreconditionedGradient<V>;
}

/** A step of `length` along `vector`, with the slopes along it at its ends. */
interface Secant<V> {
  readonly vector: V;
  readonly length: number;
  readonly startSlope: number;
  readonly endSlope: number;
}

/** Its inner products are summed with each evaluation's, so it costs no read of its own. */
export class InverseHessian<V> {
  private pairs: Pair<V>[] = [];

  constructor(
    private readonly objective: Objective<V>,
    private readonly scope: Scope<V>,
    private readonly coordinates: Coordinates<V>,
    public memory: number,
  ) {}

  /** Whether H has the scale of the inverse Hessian, so that a step of 1 is the one to try. */
  get hasPairs(): boolean {
    return this.pairs.length > 0;
  }

  /** To be called for once the batch has been read. */
  *measure(
    gradient: V,
    from: Gradient<V> | undefined,
    batch: Batch<V>,
    projected?: ProjectedStep<V>,
  ): Task<() => PreconditionedGradient<V>> {
    const z = yield* this.precondition(gradient);
    const [gz, zz] = [batch.dot(gradient, z), batch.dot(z, z)];
    const overlap = from && batch.dot(gradient, from.preconditioned.z);
    const products = this.productsWith(gradient, batch);
    let change: (() => Change<V>) | undefined;
    if (projected) change = yield* this.projectedChange(gradient, projected, batch);
    else if (from && this.memory > 0) change = this.change(gradient, z, from, batch);
    return () => ({
      z,
      gz: gz(),
      zz: zz(),
      overlap: overlap?.() ?? NaN,
      products: products(),
      change: change?.(),
    });
  }

  /** Adds the pair of a step between two gradients, if there is memory and the objective curves up. */
  update(
    before: PreconditionedGradient<V>,
    after: PreconditionedGradient<V>,
    secant: Secant<V>,
  ): Pair<V> | undefined {
    const { change } = after;
    const sy = change?.sy ?? secant.length * (secant.endSlope - secant.startSlope);
    if (!change || !(sy > 0 && change.yu > 0)) return undefined;
    after.change = undefined;
    if (this.pairs.length >= this.memory) this.drop(1);
    // y = g − p, so its products with the older pairs are differences of what is known.
    const older = this.pairs.map((pair): PairProducts => {
      const [end, start] = [after, before].map(
        ({ products }) => products.get(pair) as PairProducts,
      );
      return change.products?.get(pair) ?? { gs: end.gs - start.gs, gu: end.gu - start.gu };
    });
    const s = change.s ?? this.scope.share(secant.vector);
    const length = change.s === undefined ? secant.length : 1;
    const pair = { s, length, u: change.u, sy, yu: change.yu, older };
    this.pairs.push(pair);
    after.products.set(pair, { gs: change.gs ?? secant.length * secant.endSlope, gu: change.gu });
    return pair;
  }

  apply({ z, gz, products }: PreconditionedGradient<V>): Product<V> {
    if (this.hasPairs) {
      const known = this.pairs.map((pair) => products.get(pair) as PairProducts);
      const product = twoLoop(this.pairs, known, z, gz);
      if (product.gHg > 0 && product.gHg < Infinity) return product;
      this.reset();
    }
    return { terms: [[1, z]], gHg: gz };
  }

  reset(): void {
    this.drop(this.pairs.length);
  }

  private drop(count: number): void {
    for (const { s, u } of this.pairs.splice(0, count)) this.scope.free(s, u);
    for (const { older } of this.pairs) older.splice(0, count);
  }

  /** Mg, or g itself. The objective's M is for its own variables. */
  private *precondition(gradient: V): Task<V> {
    const { objective, coordinates, scope } = this;
    if (!objective.precondition) return gradient;
    const unscaled = coordinates.scales ? coordinates.overScales(gradient) : gradient;
    const given = objective.precondition(unscaled, scope);
    const product = given instanceof Promise ? yield* awaiting(() => given) : given;
    if (!coordinates.scales) return product;
    const z = coordinates.overScales(product);
    scope.free(unscaled, product);
    return z;
  }

  private productsWith(v: V, batch: Batch<V>): () => Map<Pair<V>, PairProducts> {
    const sums = this.pairs.map((pair) => ({
      pair,
      gs: batch.dot(v, pair.s),
      gu: batch.dot(v, pair.u),
    }));
    return () =>
      new Map(sums.map(({ pair, gs, gu }) => [pair, { gs: pair.length * gs(), gu: gu() }]));
  }

  /** Takes over s and y. */
  private *projectedChange(
    gradient: V,
    { s, y }: ProjectedStep<V>,
    batch: Batch<V>,
  ): Task<(() => Change<V>) | undefined> {
    if (this.memory === 0) {
      for (const vector of [s, y]) batch.temporary(vector);
      return undefined;
    }
    const u = yield* this.precondition(y);
    if (u !== y) batch.temporary(y);
    const [gs, gu, sy, yu] = [
      batch.dot(gradient, s),
      batch.dot(gradient, u),
      batch.dot(y, s),
      batch.dot(y, u),
    ];
    const products = this.productsWith(y, batch);
    return () => ({ s, u, gs: gs(), gu: gu(), sy: sy(), yu: yu(), products: products() });
  }

  private change(gradient: V, z: V, from: Gradient<V>, batch: Batch<V>): () => Change<V> {
    const u = this.scope.combine([1, z], [-1, from.preconditioned.z]);
    const [gu, pu] = [batch.dot(gradient, u), batch.dot(from.gradient, u)];
    return () => ({ u, gu: gu(), yu: gu() - pu() });
  }
}

/**
 * Hg by the two-loop recursion from γM, given z = Mg and g's products with the pairs. The loops run on
 * coefficients and known inner products alone, so the vectors are passed over once, at the end.
 */
function twoLoop<V>(
  pairs: readonly Pair<V>[],
  products: readonly PairProducts[],
  z: V,
  gz: number,
): Product<V> {
  const count = pairs.length;
  const gamma = pairs[count - 1].sy / pairs[count - 1].yu;

  const alphas = new Float64Array(count);
  // s·q and u·q for each pair, as q = g − Σ αy is built from the newest pair down.
  const sq = Float64Array.from(products, ({ gs }) => gs);
  const uq = Float64Array.from(products, ({ gu }) => gu);
  for (let i = count - 1; i >= 0; i--) {
    const { sy, yu, older } = pairs[i];
    alphas[i] = sq[i] / sy;
    uq[i] -= alphas[i] * yu;
    for (let j = 0; j < i; j++) {
      sq[j] -= alphas[i] * older[j].gs;
      uq[j] -= alphas[i] * older[j].gu;
    }
  }

  const terms: Term<V>[] = [[gamma, z]];
  let gHg = gamma * gz;
  const weights = new Float64Array(count);
  for (const [i, { s, length, u, sy, older }] of pairs.entries()) {
    let yr = gamma * uq[i];
    for (let j = 0; j < i; j++) yr += weights[j] * older[j].gs - gamma * alphas[j] * older[j].gu;
    weights[i] = alphas[i] - yr / sy;
    terms.push([-gamma * alphas[i], u], [weights[i] * length, s]);
    gHg += weights[i] * products[i].gs - gamma * alphas[i] * products[i].gu;
  }
  return { terms, gHg };
}
