import type { CompilePlan } from '../autodiff/compiler.js';
import type { Settings } from '../solver/options.js';

/** What ran, for people to read: see docs/compiler.md. */
export interface Plan extends CompilePlan {
  /** The tfjs backend that did the work, which is wasm for a large problem beside a slower one. */
  readonly device: string;
  readonly precision: 'float32' | 'float64';
  /** The L-BFGS pairs that precondition the iteration. */
  readonly pairs: number;
  readonly preconditioner: 'none' | 'user';
  /** Whether the line search worked on cached products with constant matrices. */
  readonly cachedProducts: boolean;
}

export function planOf(
  { memory }: Settings,
  { preconditioner }: { preconditioner?: unknown },
  { device, precision }: Pick<Plan, 'device' | 'precision'>,
  compiled: CompilePlan,
  cachedProducts = false,
): Plan {
  const given = preconditioner === undefined ? 'none' : 'user';
  return {
    device,
    precision,
    pairs: memory,
    preconditioner: given,
    ...compiled,
    cachedProducts,
  };
}
