import type { Device } from '../device/contract.js';
import type { Design } from '../glm/device.js';
import { penaltyGrid } from './grid.js';
import type { GridOptions, PenaltyOptions, ProblemOptions } from './options.js';
import { Problem, wasInterrupted } from './problem.js';
import type { Estimate } from './types.js';

/** Fits one model. The options have passed their checks, and the design stays the caller's. */
export async function estimate<V>(
  device: Device<V>,
  design: Design<V>,
  y: ArrayLike<unknown>,
  options: ProblemOptions<V> & PenaltyOptions = {},
): Promise<Estimate> {
  const problem = new Problem(device, design, y, options);
  return problem.fit({ l2: options.l2 ?? 0, l1: options.l1 ?? 0 });
}

/** Fits a model at each penalty, starting from the one before. An interrupted fit is the last. */
export async function estimatePath<V>(
  device: Device<V>,
  design: Design<V>,
  y: ArrayLike<unknown>,
  options: ProblemOptions<V> & GridOptions = {},
): Promise<Estimate[]> {
  const problem = new Problem(device, design, y, options);
  const path: Estimate[] = [];
  for (const penalty of await penaltyGrid(problem, options)) {
    const fit = await problem.fit(penalty, path.at(-1));
    path.push(fit);
    if (wasInterrupted(fit)) break;
  }
  return path;
}
