import type { Node } from '../compiler/node.js';
import type { Formula } from '../core/formula.js';
import type { VectorSpace } from '../core/vector-space.js';
import type { RowLosses } from '../device/contract.js';
import { rowLosses, weighted } from '../device/losses.js';
import type { Response } from './data.js';

const WEIGHTED: Formula = {
  key: 'weighted losses',
  build(graph, [values, slopes, weights]) {
    const inRows = (x: Node): Node => graph.reshape(x, [values.size, x.size / values.size]);
    const losses = { values: inRows(values), slopes: inRows(slopes) };
    return { vectors: weighted(graph, losses, inRows(weights)) };
  },
};

/** The loss of each row, built in or the caller's, and the slopes of their weighted sum. */
export function weightedLosses<V>(
  device: Pick<VectorSpace<V>, 'compute' | 'dispose'>,
  formula: Response<V>['formula'],
  margins: V,
  targets: V,
  rowWeights: V,
): RowLosses<V> {
  if (typeof formula !== 'function')
    return rowLosses(device, formula, margins, targets, rowWeights);
  const { values, slopes } = formula(margins, targets);
  try {
    const { vectors } = device.compute(WEIGHTED, [values, slopes, rowWeights]);
    return { values: vectors[0], slopes: vectors[1] };
  } finally {
    device.dispose(values);
    device.dispose(slopes);
  }
}
