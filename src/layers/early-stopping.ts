import type { Progress } from '../core/budget.js';
import type { Network, Snapshot } from './network.js';

export type Iterate = Pick<Progress, 'iteration' | 'value' | 'gradientNorm'> & {
  readonly l2?: number;
};

/** In steps, where the caller names none. */
const PATIENCE = 20;
/**
 * A network often lingers near the best constant or linear fit before it finds more. So while the
 * validation loss keeps this share of its first value, and has not risen by this factor, wait longer.
 */
const PLATEAU = { share: 0.75, rise: 1.1, patience: 60 };

/** Keeps the weights with the lowest validation loss so far. */
export class EarlyStopping {
  private best?: { iterate: Iterate; loss: number; weights: Snapshot };
  private firstLoss?: number;

  constructor(
    private readonly network: Network,
    private readonly patience?: number,
    /** That of a constant prediction. Down to it, a network has only shed its random start. */
    private readonly trivialLoss = Infinity,
  ) {}

  get bestLoss(): number {
    return this.best?.loss ?? Infinity;
  }

  get hasLearntLittle(): boolean {
    return this.bestLoss > PLATEAU.share * (this.firstLoss ?? 0);
  }

  /** Keeps the model's present weights if they beat both the best and `bar`, and tells whether patience has run out. */
  update(iterate: Iterate, loss: number, bar = Infinity): boolean {
    if (!this.best || loss < Math.min(this.best.loss, bar) || Number.isNaN(this.best.loss)) {
      this.dispose();
      this.best = { iterate, loss, weights: this.network.snapshot() };
    }
    this.firstLoss ??= Math.min(this.trivialLoss, loss);
    const isOnPlateau = this.hasLearntLittle && loss < PLATEAU.rise * this.best.loss;
    const patience = this.patience ?? (isOnPlateau ? PLATEAU.patience : PATIENCE);
    return iterate.iteration - this.best.iterate.iteration >= patience;
  }

  restoreBest(): Iterate | undefined {
    this.best?.weights.restore();
    return this.best?.iterate;
  }

  dispose(): void {
    this.best?.weights.dispose();
  }
}
