// The built-in losses, as formulas in the margins z and the targets y.
import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import type { Formula } from '../core/formula.js';
import type { VectorSpace } from '../core/vector-space.js';
import { type Loss, marginsPerRow, type RowLosses } from './contract.js';

/** z and y are flat, or for softmax have the shape [rows, classes]. */
type Definition = (graph: Graph, z: Node, y: Node, delta: Node) => RowLosses<Node>;

export const LOSS_GRAPHS: Readonly<Record<Loss['kind'], Definition>> = {
  squared(g, z, y) {
    const residual = g.map('sub', z, y);
    // Halving first keeps the largest results finite.
    return { values: g.map('mul', g.map('mul', residual, 0.5), residual), slopes: residual };
  },

  huber(g, z, y, delta) {
    const residual = g.map('sub', z, y);
    const clipped = g.map('min', g.map('max', residual, g.map('neg', delta)), delta);
    const values = g.map('mul', clipped, g.map('sub', residual, g.map('mul', clipped, 0.5)));
    return { values, slopes: clipped };
  },

  poisson(g, z, y) {
    const mean = g.map('exp', z);
    return { values: g.map('sub', mean, g.map('mul', y, z)), slopes: g.map('sub', mean, y) };
  },

  logistic(g, z, y) {
    const opposite = g.map('neg', y);
    const disagreement = g.map('mul', opposite, z);
    const slopes = g.map('mul', opposite, g.map('sigmoid', disagreement));
    return { values: g.map('softplus', disagreement), slopes };
  },

  'squared-hinge'(g, z, y) {
    const gap = g.map('sub', 1, g.map('mul', y, z));
    const shortfall = g.map('max', gap, 0);
    // The product with the gap keeps a NaN that a GPU's max may drop.
    const values = g.map('mul', shortfall, gap);
    return { values, slopes: g.map('mul', g.map('mul', y, -2), shortfall) };
  },

  /** The wrong classes are summed apart: 1 − p would lose them on a confident row. */
  softmax(g, z, y) {
    const largest = g.reduce('max', z, [1]);
    const wrongOdds = g.map('mul', g.map('exp', g.map('sub', z, largest)), g.map('sub', 1, y));
    const wrong = g.reduce('add', wrongOdds, [1]);
    const lead = g.map('sub', g.reduce('add', g.map('mul', z, y), [1]), largest);
    const right = g.map('exp', lead);
    const logTotal = g.map('log1p', g.map('add', wrong, g.map('sub', right, 1)));
    const excess = g.map('sub', wrongOdds, g.map('mul', y, wrong));
    return {
      values: g.map('sub', logTotal, lead),
      slopes: g.map('div', excess, g.map('add', wrong, right)),
    };
  },
};

/** A row of weight 0 counts for nothing, even where its loss is infinite. */
export function weighted(graph: Graph, { values, slopes }: RowLosses<Node>, weights: Node): Node[] {
  const masked = (x: Node): Node => graph.map('select', graph.map('equal', weights, 0), 0, x);
  return [masked(values), masked(graph.map('mul', slopes, weights))];
}

/** (margins, targets, weights?) and Huber's δ ↦ values and slopes. Weights that are never 0 need no `masks`. */
export function lossFormula(loss: Loss, masks = true): Formula {
  const width = marginsPerRow(loss);
  return {
    key: `${loss.kind} loss ${width} ${masks}`,
    build(graph, [margins, targets, weights], [delta]) {
      const rows = margins.size / width;
      const inRows = (x: Node): Node =>
        loss.kind === 'softmax' ? graph.reshape(x, [rows, x.size / rows]) : x;
      const [z, y] = [margins, targets].map(inRows);
      const { values, slopes } = LOSS_GRAPHS[loss.kind](graph, z, y, delta);
      if (!weights) return { vectors: [values, slopes] };
      return {
        vectors: masks
          ? weighted(graph, { values, slopes }, inRows(weights))
          : [values, graph.map('mul', slopes, inRows(weights))],
      };
    },
  };
}

/**
 * Accurate relative to each result (for poisson, to its larger term), and finite, at any finite
 * margin that allows it. A NaN margin gives a NaN value. With `weights`, one for each row, the slopes
 * are those of the weighted sum of the values, and a row of weight 0 has a value of 0.
 */
export function rowLosses<V>(
  space: Pick<VectorSpace<V>, 'compute'>,
  loss: Loss,
  margins: V,
  targets: V,
  weights?: V,
): RowLosses<V> {
  const numbers = loss.kind === 'huber' ? [loss.delta] : [];
  const inputs = weights ? [margins, targets, weights] : [margins, targets];
  const [values, slopes] = space.compute(lossFormula(loss), inputs, numbers).vectors;
  return { values, slopes };
}
