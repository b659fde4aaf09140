// The formulas of flat-objective.ts. A vector [w; b] has a row of `width` entries for each column
// of X, and one more if there is an intercept.
import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import type { Formula } from '../core/formula.js';
import type { Loss } from '../device/contract.js';
import { lossFormula } from '../device/losses.js';

export interface Layout {
  readonly width: number;
  readonly hasIntercept: boolean;
  /** Whether the constant matrices are whole and square, or else diagonals in the form of [w; b]. */
  readonly isDense: boolean;
}

export interface FlatFormulas {
  /** x ↦ w */
  readonly weights: Formula;
  /** (v, x) ↦ [v; b] */
  readonly withIntercept: Formula;
  /** (Xw, x, offsets?) ↦ Xw + b + offsets */
  readonly margins: Formula;
  /** (Xᵀr, r, x, P?) ↦ [Xᵀr; Σr] + Px, and Px */
  readonly gradient: Formula;
  /** (g, M, μ?) ↦ Mg + μ ∂f/∂b */
  readonly original: Formula;
  /**
   * (Xd, d, x, g, margins, r, targets, row weights, P?) and the step t, unless that is 1 ↦ x + αd, its
   * margins, losses and r, and as a sum α, where the secant of φ′ through 0 and t is zero.
   */
  secant(loss: Loss, hasZeroWeights: boolean): Formula;
}

export function flatFormulas({ width, hasIntercept, isDense }: Layout): FlatFormulas {
  const formula = (name: string, build: Formula['build']): Formula => ({
    key: `flat ${name} ${width} ${hasIntercept} ${isDense}`,
    build,
  });
  const flat = (g: Graph, x: Node): Node => g.reshape(x, [x.size]);
  const inRows = (g: Graph, x: Node): Node =>
    width === 1 ? x : g.reshape(x, [x.size / width, width]);
  const intercept = (g: Graph, x: Node): Node => g.narrow(x, 0, x.size - width, width);
  const plusIntercept = (g: Graph, products: Node, x: Node): Node =>
    hasIntercept ? flat(g, g.map('add', inRows(g, products), intercept(g, x))) : products;
  const dot = (g: Graph, a: Node, b: Node): Node => g.total(g.map('mul', a, b));
  const along = (g: Graph, x: Node, step: Node, d: Node): Node =>
    g.map('add', x, g.map('mul', step, d));

  function times(g: Graph, M: Node, x: Node): Node {
    if (!isDense) return g.map('mul', M, x);
    const size = x.size / width;
    return flat(g, g.matmul(g.reshape(M, [1, size, size]), g.reshape(x, [1, size, width])));
  }

  return {
    weights: formula('weights', (g, [x]) => ({ vectors: [g.narrow(x, 0, 0, x.size - width)] })),

    withIntercept: formula('intercept', (g, [v, x]) => ({
      vectors: [g.concat([v, intercept(g, x)], 0)],
    })),

    margins: formula('margins', (g, [products, x, offsets]) => {
      const margins = plusIntercept(g, products, x);
      return { vectors: [offsets ? g.map('add', margins, offsets) : margins] };
    }),

    gradient: formula('gradient', (g, [product, r, x, P]) => {
      const sums = (): Node => flat(g, g.reduce('add', inRows(g, r), [0]));
      const ofLoss = hasIntercept ? g.concat([product, sums()], 0) : product;
      const Px = P && times(g, P, x);
      return { vectors: Px ? [g.map('add', ofLoss, Px), Px] : [ofLoss] };
    }),

    original: formula('original', (g, [gradient, M, means]) => {
      const unscaled = times(g, M, gradient);
      if (!means) return { vectors: [unscaled] };
      const column = width === 1 ? means : g.reshape(means, [means.size, 1]);
      const shift = flat(g, g.map('mul', column, intercept(g, gradient)));
      return { vectors: [g.map('add', unscaled, shift)] };
    }),

    secant: (loss, hasZeroWeights) =>
      formula(
        `secant ${JSON.stringify(loss)} ${hasZeroWeights}`,
        (g, vectors, [t = g.constant(1)]) => {
          const [products, d, x, gradient, margins, r, targets, rowWeights, P] = vectors;
          const numbers = loss.kind === 'huber' ? [g.constant(loss.delta)] : [];
          const lossAt = (z: Node): Node[] =>
            (
              lossFormula(loss, hasZeroWeights).build(g, [z, targets, rowWeights], numbers)
                .vectors ?? []
            ).map((result) => flat(g, result));
          const change = plusIntercept(g, products, d);
          const [, trial] = lossAt(along(g, margins, t, change));
          // −φ″ as a difference, since the negation would be one more operation.
          let concavity = g.map('div', dot(g, g.map('sub', r, trial), change), t);
          if (P) concavity = g.map('sub', concavity, dot(g, times(g, P, d), d));
          const step = g.map('div', dot(g, gradient, d), concavity);
          const moved = along(g, margins, step, change);
          return { vectors: [along(g, x, step, d), moved, ...lossAt(moved)], sums: [step] };
        },
      ),
  };
}
