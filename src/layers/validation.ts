import * as tf from '@tensorflow/tfjs';
import type { DataSource } from './data-source.js';
import type { Network, Snapshot } from './network.js';

/** The loss as `model.evaluate` has it: in inference mode, and with no regularizers. */
export async function validationLoss(network: Network, data: DataSource): Promise<number> {
  let total: tf.Tensor = tf.scalar(0);
  try {
    await data.forEach((chunk) => {
      const before = total;
      total = tf.tidy(() =>
        tf.add(before, tf.mul(network.loss(chunk, false), chunk.rows / data.rows)),
      );
      before.dispose();
    });
    return (await total.data())[0];
  } finally {
    total.dispose();
  }
}

/** The training figures of one accepted point. */
export interface Standing {
  readonly iteration: number;
  readonly value: number;
  readonly gradientNorm: number;
}

/** Keeps the weights with the lowest validation loss so far. */
export class EarlyStopping {
  private best?: { standing: Standing; loss: number; weights: Snapshot };

  constructor(
    private readonly network: Network,
    private readonly patience: number,
  ) {}

  /** Takes note of the model's present weights, and tells whether patience has run out. */
  note(standing: Standing, loss: number): boolean {
    if (!this.best || loss < this.best.loss || Number.isNaN(this.best.loss)) {
      this.dispose();
      this.best = { standing, loss, weights: this.network.snapshot() };
    }
    return standing.iteration - this.best.standing.iteration >= this.patience;
  }

  restoreBest(): Standing | undefined {
    this.best?.weights.restore();
    return this.best?.standing;
  }

  dispose(): void {
    this.best?.weights.dispose();
  }
}
