// The part of `minimize` that differs between one process and a rank of a cluster.
import type { Budget } from '../core/budget.js';
import type { Result } from '../core/result.js';
import { runAsync } from '../core/task.js';
import type { Device } from '../device/contract.js';
import { withPlacement } from '../device/handover.js';
import type { Objective } from '../solver/objective.js';
import { resolveSettings, type Settings, type SolverOptions } from '../solver/options.js';
import { solve } from '../solver/solve.js';

/** An objective on its device, and a start, which the driver takes over. */
export interface DeviceProblem<V> {
  readonly device: Device<V>;
  readonly objective: Objective<V>;
  readonly x0: V;
  readonly size: number;
  /** In additions for an evaluation, if that is known. */
  readonly work?: number;
  readonly answer?: Settings['answer'];
}

export interface Driver {
  /** Whether a condition holds in every process. */
  holdsForAll(condition: boolean): Promise<boolean>;
  readonly withPlacement: typeof withPlacement;
  /** The caller owns the result's x. */
  solve<V>(
    problem: DeviceProblem<V>,
    options: Omit<SolverOptions, 'preconditioner'>,
    budget: Budget,
  ): Promise<{ result: Result<V>; settings: Settings }>;
}

export const ONE_PROCESS: Driver = {
  holdsForAll: async (condition) => condition,
  withPlacement,
  async solve({ device, objective, x0, size, work, answer }, options, budget) {
    const settings = { ...resolveSettings(options, { size, work, device }), answer };
    return { result: await runAsync(solve(device, objective, x0, settings, budget)), settings };
  },
};
