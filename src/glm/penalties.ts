import type { Batch, Later } from '../core/batch.js';
import type { Term } from '../core/vector-space.js';
import type { Matrix } from '../device/contract.js';
import type { Rows } from '../device/rows.js';
import type { Blocks } from './block-space.js';
import type { ColumnOptions } from './data.js';
import { diagonalRows } from './host-rows.js';

/** (l2/2)‖Bw‖², where B is square, and diagonal if it is sparse. The default is the identity. */
export interface Ridge {
  readonly l2: number;
  readonly B?: Rows;
}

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

/** A `Ridge` on a device. */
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
export function weightedRidge({ l2, penaltyFactor }: { l2: number } & ColumnOptions): Ridge {
  return {
    l2,
    B: l2 > 0 && penaltyFactor ? diagonalRows(penaltyFactor.map(Math.sqrt)) : undefined,
  };
}

/** The subgradient nearest 0 of a smooth function with this slope, plus l1|w| within the bounds. */
export function leastSubgradient(
  weight: number,
  slope: number,
  l1: number,
  lower = -Infinity,
  upper = Infinity,
): number {
  const right = slope + (weight >= 0 ? l1 : -l1);
  if (right < 0) return weight < upper ? right : 0;
  const left = slope + (weight > 0 ? l1 : -l1);
  return left <= 0 || weight <= lower ? 0 : left;
}
