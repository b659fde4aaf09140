import type { Formula, Outputs } from '../core/formula.js';
import type { Reading } from '../core/task.js';
import type { Sum, Term, VectorSpace } from '../core/vector-space.js';

/** A vector in pieces, such as weights and an intercept, that are never copied end to end. */
export type Blocks<V> = readonly V[];

export class BlockSpace<V> implements VectorSpace<Blocks<V>> {
  readonly precision: VectorSpace<V>['precision'];
  readonly launchesKernels?: boolean;

  constructor(private readonly space: VectorSpace<V>) {
    this.precision = space.precision;
    this.launchesKernels = space.launchesKernels;
  }

  combine(terms: readonly Term<Blocks<V>>[]): Blocks<V> {
    return this.build(terms[0][1].length, (block) =>
      this.space.combine(terms.map(([coefficient, vector]) => [coefficient, vector[block]])),
    );
  }

  multiply(a: Blocks<V>, b: Blocks<V>): Blocks<V> {
    return this.build(a.length, (block) => this.space.multiply(a[block], b[block]));
  }

  reduce(sums: readonly Sum<Blocks<V>>[]): Reading {
    const parts: Sum<V>[] = [];
    for (const sum of sums) {
      sum.a.forEach((a, block) => {
        parts.push(
          sum.kind === 'total' ? { kind: sum.kind, a } : { kind: sum.kind, a, b: sum.b[block] },
        );
      });
    }
    const reading = this.space.reduce(parts);
    const addUp = (totals: ArrayLike<number>): number[] => {
      let next = 0;
      return sums.map(({ a }) => a.reduce((total) => total + totals[next++], 0));
    };
    return {
      readSync: () => addUp(reading.readSync()),
      read: async () => addUp(await reading.read()),
    };
  }

  /** Block by block, which suits an elementwise formula. A sum has a part from each block. */
  compute(
    formula: Formula,
    inputs: readonly Blocks<V>[],
    numbers?: readonly number[],
  ): Outputs<Blocks<V>> {
    const parts: Outputs<V>[] = [];
    try {
      for (const block of inputs[0].keys()) {
        const own = inputs.map((input) => input[block]);
        parts.push(this.space.compute(formula, own, numbers));
      }
    } catch (error) {
      for (const { vectors, sums } of parts) this.dispose([...vectors, ...sums]);
      throw error;
    }
    const joined = (kind: keyof Outputs<V>): Blocks<V>[] =>
      parts[0][kind].map((_, at) => parts.map((part) => part[kind][at]));
    return { vectors: joined('vectors'), sums: joined('sums') };
  }

  dispose(vector: Blocks<V>): void {
    for (const block of vector) this.space.dispose(block);
  }

  /** Makes a vector block by block, and frees the blocks made if a later one fails. */
  build(count: number, make: (block: number) => V): Blocks<V> {
    const blocks: V[] = [];
    try {
      while (blocks.length < count) blocks.push(make(blocks.length));
    } catch (error) {
      this.dispose(blocks);
      throw error;
    }
    return blocks;
  }
}
