import type { Runtime } from '../runtime.js';
import { copyOps } from './copies.js';
import { elementwiseOps } from './elementwise.js';
import type { OpOverrides } from './override.js';
import { productOps } from './products.js';
import { sumOps } from './sums.js';

export type { OpOverrides };

export function opOverrides(runtime: Runtime): OpOverrides {
  const [elementwise, sums] = [elementwiseOps(runtime), sumOps(runtime)];
  return {
    kernels: {
      ...elementwise.kernels,
      ...sums.kernels,
      ...productOps(runtime),
      ...copyOps(runtime),
    },
    gradients: { ...elementwise.gradients, ...sums.gradients },
  };
}
