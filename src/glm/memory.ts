import type { Device } from '../device/contract.js';
import { resolveSettings, type Settings, type SolverOptions } from '../solver/options.js';

const MOST_PAIRS = 30;
/** A pair costs about as much as this many entries of X for each number of a vector. */
const PAIR_COST = 8;

/** As many L-BFGS pairs as cost less than the passes over X, and the line search to suit. */
export function withMemory<V>(
  device: Device<V>,
  options: Omit<SolverOptions, 'preconditioner'>,
  entriesPerNumber: number,
): Pick<Settings, 'memory' | 'sigma' | 'delta'> {
  const wantsPairs = !device.launchesKernels && options.method === undefined;
  const pairs = wantsPairs ? Math.min(Math.floor(entriesPerNumber / PAIR_COST), MOST_PAIRS) : 0;
  const { memory, sigma, delta } = resolveSettings({ ...options, memory: options.memory ?? pairs });
  return { memory, sigma, delta };
}
