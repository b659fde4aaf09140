import * as tf from '@tensorflow/tfjs';
import type { CompilePlan } from '../autodiff/compiler.js';
import type { Settings } from '../solver/options.js';

/** What ran, for people to read: see docs/compiler.md. */
export interface Plan extends CompilePlan {
  /** The tfjs backend. */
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
  precision: Plan['precision'],
  compiled: CompilePlan,
  cachedProducts = false,
): Plan {
  const given = preconditioner === undefined ? 'none' : 'user';
  return {
    device: tf.getBackend(),
    precision,
    pairs: memory,
    preconditioner: given,
    ...compiled,
    cachedProducts,
  };
}
