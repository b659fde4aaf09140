// l2: 'auto'. One run passes through falling penalties, each starting from where the last left off,
// and early stopping keeps the best weights of them all.
import type { DataSource } from './data-source.js';
import { type LossScale, measureLossScale } from './loss-scale.js';
import type { Network } from './network.js';

/** The first penalty, times the number of rows, for a loss of unit scale. */
const FIRST = 8;
const RATIO = 3;
/** The penalty falls after this many steps with no clear gain. */
const PLATEAU = 6;
/**
 * A gain is clear if it raises the log-likelihood of all validation rows together by this much.
 * A few rows that are all classed rightly would otherwise drive the penalty to 0.
 */
const CLEAR_GAIN = 0.25;

export class L2Path {
  l2: number;
  /** The validation loss below which this penalty is clearly better than the stronger ones. */
  bar = Infinity;
  /** The validation loss below which a step is a clear gain under this penalty. */
  private goal = Infinity;
  private idleSteps = 0;

  private constructor(
    readonly scale: LossScale,
    trainingRows: number,
    private readonly validationRows: number,
  ) {
    this.l2 = (FIRST * scale.ofPenalty) / trainingRows;
  }

  static async create(network: Network, data: DataSource, validation: DataSource): Promise<L2Path> {
    return new L2Path(await measureLossScale(network, data), data.rows, validation.rows);
  }

  /** Notes the validation loss after a step, and tells whether this penalty has done what it can. */
  isSpent(loss: number): boolean {
    if (loss < this.goal) [this.goal, this.idleSteps] = [this.clearlyBelow(loss), 0];
    else this.idleSteps++;
    return this.idleSteps >= PLATEAU;
  }

  advance(bestLoss: number, places: number): void {
    this.l2 /= RATIO ** places;
    this.bar = this.clearlyBelow(bestLoss);
    this.goal = Infinity;
  }

  /** Losses other than cross-entropies count as squared errors, whose log-likelihood is −½ log(loss) a row. */
  private clearlyBelow(loss: number): number {
    const unit = this.scale.ofNat ?? 2 * Math.abs(loss);
    return loss - (unit * CLEAR_GAIN) / this.validationRows;
  }
}
