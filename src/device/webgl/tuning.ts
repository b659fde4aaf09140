import type { Tuning } from '../tuning.js';
import { webglKernels } from './index.js';

export const tuning: Tuning = { kernels: webglKernels };
