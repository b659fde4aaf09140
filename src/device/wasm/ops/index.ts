import type { Machine } from '../machine.js';
import { copyOps } from './copies.js';
import { elementwiseOps } from './elementwise.js';
import type { OpOverrides } from './override.js';
import { productOps } from './products.js';
import { sumOps } from './sums.js';

export type { OpOverrides };

export function opOverrides(machine: Machine): OpOverrides {
  const [elementwise, sums] = [elementwiseOps(machine), sumOps(machine)];
  return {
    kernels: {
      ...elementwise.kernels,
      ...sums.kernels,
      ...productOps(machine),
      ...copyOps(machine),
    },
    gradients: { ...elementwise.gradients, ...sums.gradients },
  };
}
