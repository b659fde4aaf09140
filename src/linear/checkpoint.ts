// What an interrupted fit needs in order to go on. It does not depend on how the rows are divided.
import type { Coefficients } from '../glm/data.js';
import type { Score } from './types.js';

export interface Checkpoint {
  /** Of the penalties that a cross-validation has finished. */
  readonly scores: readonly Score[];
  /** The latest point, with weights for the stored columns. */
  readonly coefficients: Coefficients;
}

export interface Checkpoints {
  readonly resumed?: Checkpoint;
  /** Called after each step. `take` costs a pass over the weights, and exchanges nothing. */
  offer(take: () => Checkpoint): Promise<void>;
}
