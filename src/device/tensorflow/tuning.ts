import type { Tuning } from '../tuning.js';
import { tensorflowKernels } from './index.js';

export const tuning: Tuning = { kernels: tensorflowKernels };
