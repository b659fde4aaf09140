import type { Task } from './task.js';
import type { Sum, Term, VectorSpace } from './vector-space.js';

/** A number that is known once its batch has been read. */
export type Later = () => number;

/** Owns the vectors of one run, so that a single call frees them however the run ends. */
export class Workspace<V> {
  private readonly live = new Set<V>();

  constructor(readonly space: VectorSpace<V>) {}

  get vectors(): Iterable<V> {
    return this.live;
  }

  adopt(vector: V): V {
    this.live.add(vector);
    return vector;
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

  free(...vectors: (V | undefined)[]): void {
    for (const vector of vectors) {
      if (vector !== undefined && this.live.delete(vector)) this.space.dispose(vector);
    }
  }

  freeAll(): void {
    this.free(...this.live);
  }

  batch(): Batch<V> {
    return new Batch(this);
  }
}

/** Sums gathered from several places, which then cost one pass and one wait on the device. */
export class Batch<V> {
  private readonly sums: Sum<V>[] = [];
  private readonly temporaries: V[] = [];
  private results: ArrayLike<number> = [];

  constructor(readonly workspace: Workspace<V>) {}

  total(a: V): Later {
    return this.add({ kind: 'total', a });
  }

  dot(a: V, b: V): Later {
    return this.add({ kind: 'dot', a, b });
  }

  absoluteDot(a: V, b: V): Later {
    return this.add({ kind: 'absolute-dot', a, b });
  }

  /** Takes over a vector that is needed only until the sums are under way. */
  temporary(vector: V): V {
    this.temporaries.push(this.workspace.adopt(vector));
    return vector;
  }

  /** Frees a vector now, or with the temporaries if a sum refers to it. */
  discard(vector: V): void {
    const isInUse = this.sums.some((sum) => sum.a === vector || ('b' in sum && sum.b === vector));
    if (isInUse) this.temporary(vector);
    else this.workspace.free(vector);
  }

  *read(): Task<void> {
    const reading = this.workspace.space.reduce(this.sums);
    this.workspace.free(...this.temporaries);
    this.results = yield reading;
  }

  private add(sum: Sum<V>): Later {
    // Parts of the solver ask for the same product without knowing of each other.
    const known = this.sums.findIndex((other) => isSameSum(other, sum));
    const index = known >= 0 ? known : this.sums.push(sum) - 1;
    return () => this.results[index];
  }
}

function isSameSum<V>(first: Sum<V>, second: Sum<V>): boolean {
  if (first.kind !== second.kind || first.a !== second.a) return false;
  return first.kind === 'total' || second.kind === 'total' || first.b === second.b;
}
