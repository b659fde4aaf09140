import type { Tuning } from '../tuning.js';
import { webgpuExecutor } from './executor.js';
import { activeGpu, webgpuKernels } from './index.js';

export const tuning: Tuning = {
  kernels: webgpuKernels,
  executor: () => webgpuExecutor(activeGpu()),
};
