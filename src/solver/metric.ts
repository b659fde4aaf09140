import type { Batch } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import type { Term } from '../core/vector-space.js';
import { applyPairs, type Pair, type Shadow } from './lbfgs.js';
import type { Objective } from './objective.js';

/** A gradient g as the metric sees it. M is the objective's preconditioner, or else the identity. */
export interface View<V> {
  /** Mg, which may be g itself. */
  readonly z: V;
  readonly gz: number;
  readonly zz: number;
  /** g·Mp, with p the gradient where the step to here began. */
  readonly overlap: number;
  readonly shadows: Map<Pair<V>, Shadow>;
  /** u = M(g − p) and its products, until a pair takes them over. */
  change?: { readonly u: V; readonly gu: number; readonly yu: number };
}

interface Gradient<V> {
  readonly gradient: V;
  readonly view: View<V>;
}

/** A step of `length` along `direction`, with the slopes along that direction at its ends. */
export interface Stride<V> {
  readonly direction: V;
  readonly length: number;
  readonly startSlope: number;
  readonly endSlope: number;
}

/**
 * H, the estimate of the inverse Hessian that directions are built in: M, updated by the latest
 * L-BFGS pairs. Its inner products ride along with each evaluation, so it costs no read of its own.
 */
export class Metric<V> {
  private pairs: Pair<V>[] = [];

  constructor(
    private readonly objective: Objective<V>,
    private readonly scope: Scope<V>,
    private readonly memory: number,
  ) {}

  /** Whether H has the scale of the inverse Hessian, so that a step of 1 is the one to try. */
  get hasPairs(): boolean {
    return this.pairs.length > 0;
  }

  /** The view, to be called for once the batch has been read. */
  measure(gradient: V, from: Gradient<V> | undefined, batch: Batch<V>): () => View<V> {
    const z = this.objective.precondition?.(gradient, this.scope) ?? gradient;
    const [gz, zz] = [batch.dot(gradient, z), batch.dot(z, z)];
    const overlap = from && batch.dot(gradient, from.view.z);
    const shadows = this.pairs.map((pair) => ({
      pair,
      gs: batch.dot(gradient, pair.s),
      gu: batch.dot(gradient, pair.u),
    }));
    const change = from && this.memory > 0 ? this.change(gradient, z, from, batch) : undefined;
    return () => ({
      z,
      gz: gz(),
      zz: zz(),
      overlap: overlap?.() ?? NaN,
      shadows: new Map(shadows.map(({ pair, gs, gu }) => [pair, { gs: gs(), gu: gu() }])),
      change: change?.(),
    });
  }

  /** Adds the pair of a step between two views, if there is memory and the objective curves up. */
  learn(before: View<V>, after: View<V>, stride: Stride<V>): Pair<V> | undefined {
    const { change } = after;
    const sy = stride.length * (stride.endSlope - stride.startSlope);
    if (!change || !(sy > 0 && change.yu > 0)) return undefined;
    after.change = undefined;
    if (this.pairs.length >= this.memory) this.drop(1);
    // y = g − p, so its products with the older pairs are differences of what is known.
    const older = this.pairs.map((pair): Shadow => {
      const [end, start] = [after, before].map(({ shadows }) => shadows.get(pair) as Shadow);
      return { gs: end.gs - start.gs, gu: end.gu - start.gu };
    });
    const s = this.scope.combine([stride.length, stride.direction]);
    const pair = { s, u: change.u, sy, yu: change.yu, older };
    this.pairs.push(pair);
    after.shadows.set(pair, { gs: stride.length * stride.endSlope, gu: change.gu });
    return pair;
  }

  /** Hg as terms to combine, and g·Hg. */
  apply({ z, gz, shadows }: View<V>): { terms: Term<V>[]; gHg: number } {
    if (this.hasPairs) {
      const known = this.pairs.map((pair) => shadows.get(pair) as Shadow);
      const product = applyPairs(this.pairs, known, z, gz);
      if (product.gHg > 0 && product.gHg < Infinity) return product;
      this.forget();
    }
    return { terms: [[1, z]], gHg: gz };
  }

  forget(): void {
    this.drop(this.pairs.length);
  }

  free(view: View<V> | undefined): void {
    this.scope.free(view?.z, view?.change?.u);
  }

  private drop(count: number): void {
    for (const { s, u } of this.pairs.splice(0, count)) this.scope.free(s, u);
    for (const { older } of this.pairs) older.splice(0, count);
  }

  private change(gradient: V, z: V, from: Gradient<V>, batch: Batch<V>): () => View<V>['change'] {
    const u = this.scope.combine([1, z], [-1, from.view.z]);
    const [gu, pu] = [batch.dot(gradient, u), batch.dot(from.gradient, u)];
    return () => ({ u, gu: gu(), yu: gu() - pu() });
  }
}
