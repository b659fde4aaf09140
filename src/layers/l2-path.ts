// l2: 'auto'. One run passes through falling penalties, each starting from where the last left off,
// and early stopping keeps the best weights of them all.

/** The first penalty, times the number of rows. */
const FIRST = 4;
const RATIO = 3;
/** The penalty falls after this many steps in which the validation loss has not. */
const PLATEAU = 6;

export class L2Path {
  l2: number;
  private lowest = Infinity;
  private idleSteps = 0;

  constructor(rows: number) {
    this.l2 = FIRST / rows;
  }

  /** Notes the validation loss after a step, and tells whether this penalty has done what it can. */
  isSpent(loss: number): boolean {
    this.idleSteps = loss < this.lowest ? 0 : this.idleSteps + 1;
    this.lowest = Math.min(this.lowest, loss);
    return this.idleSteps >= PLATEAU;
  }

  advance(): void {
    this.l2 /= RATIO;
    this.lowest = Infinity;
  }
}
