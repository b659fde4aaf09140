import type { Tuning } from '../tuning.js';
import { tensorflowExecutor } from './executor.js';
import { tensorflowKernels } from './index.js';

export const tuning: Tuning = { kernels: tensorflowKernels, executor: tensorflowExecutor };
