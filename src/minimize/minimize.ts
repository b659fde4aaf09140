import * as tf from '@tensorflow/tfjs';
import { checkOptions } from '../core/option-checks.js';
import type { Result } from '../core/result.js';
import { runAsync } from '../core/task.js';
import { activeDevice } from '../device/index.js';
import { resolveSettings, SOLVER_CHECKS, type SolverOptions } from '../solver/options.js';
import { solve } from '../solver/solve.js';
import { checkPreconditioner } from './preconditioner.js';
import { Structure, type Variables } from './structure.js';
import { FlatObjective, type TensorObjective } from './tensor-objective.js';

/**
 * Minimises a smooth objective from `x0`, on the active backend. The caller owns `x0`, which is
 * left as it is, and the result's `x`. Numerical outcomes are results; only misuse throws.
 */
export async function minimize<X extends Variables>(
  objective: TensorObjective<X>,
  x0: X,
  options: SolverOptions<X> = {},
): Promise<Result<X>> {
  checkOptions(options, SOLVER_CHECKS);
  const settings = resolveSettings(options);
  const structure = new Structure(x0, 'x0');
  const flatObjective = new FlatObjective(objective, structure, options.preconditioner);
  await tf.ready();
  await checkPreconditioner(options.preconditioner, structure);
  const kernels = activeDevice();
  const start = structure.join(structure.list(x0, 'x0'));
  const result = await runAsync(solve(kernels, flatObjective, start, settings));
  try {
    return { ...result, x: structure.arrange(structure.split(result.x)) };
  } finally {
    result.x.dispose();
  }
}
