import type { Progress } from '../core/budget.js';
import type { Network, Snapshot } from './network.js';

export type Iterate = Pick<Progress, 'iteration' | 'value' | 'gradientNorm'> & {
  readonly l2?: number;
};

/** Keeps the weights with the lowest validation loss so far. */
export class EarlyStopping {
  private best?: { iterate: Iterate; loss: number; weights: Snapshot };

  constructor(
    private readonly network: Network,
    private readonly patience: number,
  ) {}

  get bestLoss(): number {
    return this.best?.loss ?? Infinity;
  }

  /** Keeps the model's present weights if they beat both the best and `bar`, and tells whether patience has run out. */
  update(iterate: Iterate, loss: number, bar = Infinity): boolean {
    if (!this.best || loss < Math.min(this.best.loss, bar) || Number.isNaN(this.best.loss)) {
      this.dispose();
      this.best = { iterate, loss, weights: this.network.snapshot() };
    }
    return iterate.iteration - this.best.iterate.iteration >= this.patience;
  }

  restoreBest(): Iterate | undefined {
    this.best?.weights.restore();
    return this.best?.iterate;
  }

  dispose(): void {
    this.best?.weights.dispose();
  }
}
