import type { Batch, Later } from '../core/batch.js';
import type { Formula } from '../core/formula.js';
import type { Scope } from '../core/scope.js';
import type { Term } from '../core/vector-space.js';
import type { Device, Matrix } from '../device/contract.js';
import { LOSS_GRAPHS } from '../device/losses.js';
import type { Floats } from '../device/rows.js';
import type { Blocks } from './block-space.js';
import { norm } from './host-rows.js';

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

/** huber(steepness·w − centre), and its slope times the threshold. */
const ENVELOPE: Formula = {
  key: 'l1 envelope',
  build(graph, [w, steepness, centres, thresholds]) {
    const scaled = graph.map('mul', w, steepness);
    const { values, slopes } = LOSS_GRAPHS.huber(graph, scaled, centres, graph.constant(1));
    return { vectors: [values, graph.map('mul', slopes, thresholds)] };
  },
};

/** Σ tⱼ|wⱼ|, with a threshold t for each weight. */
export class L1Penalty {
  constructor(readonly thresholds: Float64Array) {}

  value(w: Floats): number {
    let sum = 0;
    for (let j = 0; j < w.length; j++) if (w[j] !== 0) sum += this.thresholds[j] * Math.abs(w[j]);
    return sum;
  }

  /** The element of slope + tⱼ∂|wⱼ| that is nearest 0. At a minimum it is 0. */
  leastSubgradient(j: number, weight: number, slope: number): number {
    const t = this.thresholds[j];
    return weight === 0 && Math.abs(slope) <= t ? 0 : slope + t * Math.sign(weight || -slope);
  }

  /** The Moreau envelope at multipliers y in [−1, 1]: Σ (t²/ρ) (huber(ρw/t + y) − y²/2). */
  envelope<V>(
    device: Pick<Device<V>, 'upload' | 'compute'>,
    scope: Scope<V>,
    y: Float64Array,
    rho: number,
  ): SmoothPenalty<V> {
    const upload = (of: (t: number, j: number) => number): V =>
      scope.adopt(device.upload(this.thresholds.map(of)));
    const thresholds = upload((t) => t);
    const steepness = upload((t) => rho / t);
    const heights = upload((t) => (t * t) / rho);
    const centres = upload((_, j) => -y[j]);
    const size = this.subgradientNorm(y);
    const at: SmoothPenalty<V>['at'] = (w, batch) => {
      const inputs = [w[0], steepness, centres, thresholds];
      const [values, slopes] = device.compute(ENVELOPE, inputs).vectors;
      const gradient = batch.temporary([slopes]);
      const total = batch.dot(batch.temporary([values]), [heights]);
      return { value: () => total() - (size * size) / (2 * rho), gradient: [1, gradient] };
    };
    return {
      at,
      along: (w, d) => (step, batch) => {
        const trial = batch.temporary(batch.scope.combine([1, w], [step, d]));
        const { value, gradient } = at(trial, batch);
        return { value, slope: batch.dot(gradient[1], d) };
      },
    };
  }

  /** ‖t∘y‖ */
  subgradientNorm(y: Float64Array): number {
    return norm(this.thresholds.map((t, j) => t * y[j]));
  }
}
