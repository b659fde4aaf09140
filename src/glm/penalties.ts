import type { Batch, Later } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import type { Term } from '../core/vector-space.js';
import type { Device, Matrix } from '../device/contract.js';
import type { Blocks } from './block-space.js';
import type { ColumnOptions } from './data.js';
import { diagonalRows } from './host-rows.js';

/** A smooth function of the weights, which come as a single block. */
export interface SmoothPenalty<V> {
  /** The gradient lasts until the batch is read. */
  at(w: Blocks<V>, batch: Batch<Blocks<V>>): { value: Later; gradient: Term<Blocks<V>> };
  /** Its value and slope at w + step·d. */
  along(
    w: Blocks<V>,
    d: Blocks<V>,
  ): (step: number, batch: Batch<Blocks<V>>) => { value: Later; slope: Later };
}

/** (l2/2)‖Bw‖², where B is the identity if none is given. */
export function ridge<V>(l2: number, B?: { matrix: Matrix<V>; width: number }): SmoothPenalty<V> {
  const mapped = (w: Blocks<V>, batch: Batch<Blocks<V>>): Blocks<V> =>
    B ? batch.temporary([B.matrix.multiply(w[0], B.width)]) : w;
  return {
    at(weights, batch) {
      const w = mapped(weights, batch);
      const ww = batch.dot(w, w);
      const back = B ? batch.temporary([B.matrix.multiplyTransposed(w[0], B.width)]) : w;
      return { value: () => (l2 / 2) * ww(), gradient: [l2, back] };
    },
    along(weights, direction) {
      let products: Later[] | undefined;
      return (step, batch) => {
        if (!products) {
          const [w, d] = [mapped(weights, batch), mapped(direction, batch)];
          products = [batch.dot(w, w), batch.dot(w, d), batch.dot(d, d)];
        }
        const [ww, wd, dd] = products;
        return {
          value: () => l2 * (ww() / 2 + step * (wd() + (step * dd()) / 2)),
          slope: () => l2 * (wd() + step * dd()),
        };
      };
    },
  };
}

/** (l2/2) Σ factorⱼ wⱼ² */
export function weightedRidge<V>(
  { device, width }: { device: Pick<Device<V>, 'matrix'>; width: number },
  scope: Scope<V>,
  { l2, penaltyFactor }: { l2: number } & ColumnOptions,
): SmoothPenalty<V>[] {
  if (l2 === 0) return [];
  const roots = penaltyFactor && diagonalRows(penaltyFactor.map(Math.sqrt));
  return [ridge(l2, roots && { matrix: scope.own(device.matrix(roots)), width })];
}
