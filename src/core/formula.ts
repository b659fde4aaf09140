import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';

/** Arithmetic on vectors, written once as a graph, which each device compiles in its own way. */
export interface Formula {
  /** Equal for formulas that build the same graph. */
  readonly key: string;
  /**
   * Gets a flat node for each vector and a scalar for each number, and gives the terms of each sum.
   * A sum has the range and rounding of the space's precision. Where that is too little, return its
   * factors as vectors, and `reduce` them.
   */
  build(graph: Graph, vectors: readonly Node[], numbers: readonly Node[]): Partial<Outputs<Node>>;
}

export interface Outputs<V> {
  readonly vectors: readonly V[];
  readonly sums: readonly V[];
}
