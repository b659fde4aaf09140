import type { Formula } from './formula.js';
import type { Scope } from './scope.js';
import type { Task } from './task.js';
import type { Sum } from './vector-space.js';

/** A number that is known once its batch has been read. */
export type Later = () => number;

/** Sums gathered from several places, which then cost one pass and one wait on the device. */
export class Batch<V> {
  private readonly sums: Sum<V>[] = [];
  private readonly byLastVector = new Map<V, number[]>();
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
    const { vectors, sums } = this.scope.compute(formula, inputs, numbers);
    return { vectors: [...vectors], sums: sums.map((sum) => this.total(this.temporary(sum))) };
  }

  /** Takes over a vector that is needed only until the sums are under way. */
  temporary(vector: V): V {
    this.temporaries.push(this.scope.adopt(vector));
    return vector;
  }

  *read(): Task<void> {
    const reading = this.scope.space.reduce(this.sums);
    this.scope.free(...this.temporaries);
    this.results = yield reading;
  }

  private add(sum: Sum<V>): Later {
    // Parts of the solver ask for the same product without knowing of each other.
    const last = sum.kind === 'total' ? sum.a : sum.b;
    const candidates = this.byLastVector.get(last) ?? [];
    let index = candidates.find(
      (at) => this.sums[at].kind === sum.kind && this.sums[at].a === sum.a,
    );
    if (index === undefined) {
      index = this.sums.push(sum) - 1;
      this.byLastVector.set(last, [...candidates, index]);
    }
    return () => this.results[index];
  }
}
