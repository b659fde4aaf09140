// The losses from their definitions, in float64, with nothing shared with the kernels.
import type { Loss } from '../../src/device/contract.js';

/** The loss of one row, and its slope in each margin. */
export function exactLoss(loss: Loss, margins: number[], targets: number[]): [number, number[]] {
  const [[z], [y]] = [margins, targets];
  switch (loss.kind) {
    case 'squared':
      return [0.5 * (z - y) ** 2, [z - y]];
    case 'huber':
      return Math.abs(z - y) <= loss.delta
        ? [0.5 * (z - y) ** 2, [z - y]]
        : [loss.delta * (Math.abs(z - y) - loss.delta / 2), [loss.delta * Math.sign(z - y)]];
    case 'poisson':
      return [Math.exp(z) - y * z, [Math.exp(z) - y]];
    case 'logistic':
      return [y * z < -700 ? -y * z : Math.log1p(Math.exp(-y * z)), [-y / (1 + Math.exp(y * z))]];
    case 'squared-hinge':
      return y * z >= 1 ? [0, [0]] : [(1 - y * z) ** 2, [2 * (z - y)]];
    case 'softmax':
      return softmax(margins, targets.indexOf(1));
  }
}

const sum = (terms: number[]) => terms.reduce((total, term) => total + term, 0);

function softmax(margins: number[], label: number): [number, number[]] {
  const others = <T>(list: T[]) => list.filter((_, k) => k !== label);
  const probabilities = margins.map((z) => 1 / sum(margins.map((other) => Math.exp(other - z))));
  const leads = others(margins).map((z) => z - margins[label]);
  const shift = Math.max(...leads);
  const value =
    shift > 700
      ? shift + Math.log(sum(leads.map((lead) => Math.exp(lead - shift))))
      : Math.log1p(sum(leads.map(Math.exp)));
  return [value, probabilities.map((p, k) => (k === label ? -sum(others(probabilities)) : p))];
}
