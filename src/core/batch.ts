import type { Formula } from './formula.js';
import type { Scope } from './scope.js';
import type { Task } from './task.js';
import type { Sum } from './vector-space.js';

/** A number that is known once its batch has been read. */
export type Later = () => number;

/** Sums gathered from several places, which then cost one pass and one wait on the device. */
export class Batch<V> {
  private readonly sums: Sum<V>[] = [];
  private readonly temporaries: V[] = [];
  private results: ArrayLike<number> = [];

  constructor(readonly scope: Scope<V>) {}

  total(a: V): Later {
    return this.add({ kind: 'total', a });
  }

  dot(a: V, b: V): Later {
    return this.add({ kind: 'dot', a, b });
  }

  absoluteDot(a: V, b: V): Later {
    return this.add({ kind: 'absolute-dot', a, b });
  }

  /** A formula's vectors, which the scope owns, and its sums. */
  compute(
    formula: Formula,
    inputs: readonly V[],
    numbers?: readonly number[],
  ): { vectors: V[]; sums: Later[] } {
    const { vectors, sums } = this.scope.space.compute(formula, inputs, numbers);
    return {
      vectors: vectors.map((vector) => this.scope.adopt(vector)),
      sums: sums.map((sum) => this.total(this.temporary(sum))),
    };
  }

  /** Takes over a vector that is needed only until the sums are under way. */
  temporary(vector: V): V {
    this.temporaries.push(this.scope.adopt(vector));
    return vector;
  }

  /** Frees a vector now, or with the temporaries if a sum refers to it. */
  discard(vector: V): void {
    const isInUse = this.sums.some((sum) => sum.a === vector || ('b' in sum && sum.b === vector));
    if (isInUse) this.temporary(vector);
    else this.scope.free(vector);
  }

  *read(): Task<void> {
    const reading = this.scope.space.reduce(this.sums);
    this.scope.free(...this.temporaries);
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
