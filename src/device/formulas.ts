// Compiles a formula once for each size of its vectors.
import { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import type { Formula } from '../core/formula.js';
import type { VectorSpace } from '../core/vector-space.js';

/** A run uses a few formulas at a few sizes, so this is room for many runs at once. */
export const MAX_COMPILED_FORMULAS = 64;

export interface CompiledFormula<V> {
  /** The outputs, flat, which the caller owns. */
  run(inputAt: (slot: number) => V): V[];
  dispose?(): void;
}

/** What a device supplies to run formulas. */
export interface FormulaTarget<V> {
  compile(graph: Graph, outputs: readonly Node[]): CompiledFormula<V>;
  vector(numbers: readonly number[]): V;
  sizeOf(vector: V): number;
  dispose(vector: V): void;
}

interface Entry<V> {
  readonly compiled: CompiledFormula<V>;
  /** How many of its outputs come before the sums. */
  readonly vectorCount: number;
}

/** `VectorSpace.compute`, with a cache of its own. */
export function formulaRunner<V>(target: FormulaTarget<V>): VectorSpace<V>['compute'] {
  /** The most recently used last. */
  const cache = new Map<string, Entry<V>>();

  return (formula, vectors, numbers = []) => {
    const sizes = vectors.map(target.sizeOf);
    const key = `${formula.key} ${numbers.length} ${sizes}`;
    const entry = cache.get(key) ?? compile(target, formula, sizes, numbers.length);
    cache.delete(key);
    cache.set(key, entry);
    if (cache.size > MAX_COMPILED_FORMULAS) {
      const [[oldest, evicted]] = cache;
      cache.delete(oldest);
      evicted.compiled.dispose?.();
    }
    const packed = numbers.length > 0 ? target.vector(numbers) : undefined;
    try {
      const results = entry.compiled.run((slot) => vectors[slot] ?? (packed as V));
      return { vectors: results.splice(0, entry.vectorCount), sums: results };
    } finally {
      if (packed) target.dispose(packed);
    }
  };
}

/** The numbers are one more input, after the vectors, so that new values compile nothing. */
function compile<V>(
  target: FormulaTarget<V>,
  formula: Formula,
  sizes: readonly number[],
  count: number,
): Entry<V> {
  const graph = new Graph();
  // A graph has no empty arrays, so for empty vectors it only tells how many outputs there are.
  const isEmpty = sizes.length > 0 && sizes.every((size) => size === 0);
  const input = (slot: number, size: number): Node => graph.input(slot, [size], undefined, true);
  const { vectors = [], sums = [] } = formula.build(
    graph,
    sizes.map((size, slot) => input(slot, isEmpty ? 1 : size)),
    Array.from({ length: count }, (_, at) =>
      graph.reshape(graph.narrow(input(sizes.length, count), 0, at, 1), []),
    ),
  );
  const compiled = isEmpty
    ? { run: (): V[] => [...vectors, ...sums].map(() => target.vector([])) }
    : target.compile(graph, [...vectors, ...sums.map((terms) => graph.total(terms))]);
  return { compiled, vectorCount: vectors.length };
}
