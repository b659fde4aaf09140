// The order of the sweeps, and a forecast of their progress.
import type { Task } from '../../core/task.js';
import type { DualProblem } from './problem.js';

/** A row with less than this share of the mean priority is not worth the pass that changes it. */
const IDLE = 0.02;
/** Rows above the mean priority are swept again: at most so many times, and for so much in all. */
const REVISITS = { most: 3, cost: 0.5 };
/** After a plain sweep, the gap is about this many times what the next one meets as it goes. */
const GAP_WITHOUT_REVISITS = 1.5;
/** Where the intercept lags behind the rows, it is loosened by this factor, but only so often. */
const LOOSENING = { factor: 2, times: 5 };

export class Ascent {
  /** In whole sweeps. */
  cost = 0;
  private imbalance = 0;
  private loosenings = 0;
  /** What each cycle's sweep of all rows met, and the cost before it. */
  private readonly history: { gap: number; cost: number }[] = [];

  constructor(private readonly problem: DualProblem) {}

  get cycles(): number {
    return this.history.length;
  }

  /** A forecast of the duality gap. */
  get gap(): number {
    return (this.problem.hasLongRows ? 1 : GAP_WITHOUT_REVISITS) * this.rowGaps + this.imbalance;
  }

  /** What the next sweep will meet, at the last one's rate. */
  private get rowGaps(): number {
    const [last, before] = this.history.slice(-2).reverse();
    return last.gap * (before ? Math.min(1, last.gap / before.gap || 0) : 1);
  }

  /** A sweep of all rows, and then of those that had the most to gain. */
  *cycle(): Task<void> {
    const { problem, history } = this;
    const isFirst = history.length === 0;
    if (!isFirst) problem.recentre();
    if (
      history.length > 1 &&
      this.imbalance > this.rowGaps &&
      this.loosenings++ < LOOSENING.times
    ) {
      problem.loosenIntercept(LOOSENING.factor);
    }
    const idle = isFirst ? 0 : (IDLE * this.rowGaps) / problem.passCost;
    const { gap, cost } = yield* problem.sweep(0, idle);
    history.push({ gap, cost: this.cost });
    let spent = 0;
    for (
      let k = 0;
      !isFirst && problem.hasLongRows && k < REVISITS.most && spent < REVISITS.cost;
      k++
    ) {
      const revisit = yield* problem.sweep(gap / problem.passCost, 0);
      spent += revisit.cost;
      if (revisit.cost === 0) break;
    }
    this.cost += cost + spent;
    this.imbalance = problem.imbalance();
  }

  /** The cost of reaching a gap, at the rate of the later half of the cycles. */
  costToReach(gap: number): number {
    const { history } = this;
    const [middle, last] = [history[(history.length - 1) >> 1], history[history.length - 1]];
    const rate = Math.log(middle.gap / last.gap) / (last.cost - middle.cost);
    return rate > 0 ? Math.log(this.gap / gap) / rate : Infinity;
  }
}
