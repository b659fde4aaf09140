import type { Tuning } from '../tuning.js';
import { wasmExecutor } from './executor.js';
import { wasmKernels, wasmRuntime } from './index.js';

export const tuning: Tuning = {
  kernels: wasmKernels,
  executor() {
    const runtime = wasmRuntime();
    return runtime && wasmExecutor(runtime);
  },
};
