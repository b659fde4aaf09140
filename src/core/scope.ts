import type { Formula, Outputs } from './formula.js';
import type { Term, VectorSpace } from './vector-space.js';

interface Resource {
  dispose(): void;
}

/** Owns what a piece of work puts on a device, so that one call frees it however the work ends. */
export class Scope<V> {
  private readonly live = new Set<V>();
  private readonly shared = new Set<V>();
  private readonly resources: Resource[] = [];

  constructor(readonly space: VectorSpace<V>) {}

  get vectors(): Iterable<V> {
    return this.live;
  }

  /** Takes over a vector. */
  adopt(vector: V): V {
    this.live.add(vector);
    return vector;
  }

  /** Gives one of its vectors a second owner, so that it lives until it has been freed twice. */
  share(vector: V): V {
    this.shared.add(vector);
    return vector;
  }

  /** Takes over something other than a vector, such as a matrix, until the scope ends. */
  own<R extends Resource>(resource: R): R {
    this.resources.push(resource);
    return resource;
  }

  /** Hands a vector over to the caller. */
  release(vector: V): V {
    this.live.delete(vector);
    return vector;
  }

  combine(...terms: Term<V>[]): V {
    return this.adopt(this.space.combine(terms));
  }

  multiply(a: V, b: V): V {
    return this.adopt(this.space.multiply(a, b));
  }

  compute(formula: Formula, vectors: readonly V[], numbers?: readonly number[]): Outputs<V> {
    const outputs = this.space.compute(formula, vectors, numbers);
    for (const vector of [...outputs.vectors, ...outputs.sums]) this.adopt(vector);
    return outputs;
  }

  free(...vectors: (V | undefined)[]): void {
    for (const vector of vectors) {
      if (vector === undefined || this.shared.delete(vector)) continue;
      if (this.live.delete(vector)) this.space.dispose(vector);
    }
  }

  dispose(): void {
    for (const resource of this.resources.splice(0).reverse()) resource.dispose();
    this.shared.clear();
    this.free(...this.live);
  }
}
