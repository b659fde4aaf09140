import * as tf from '@tensorflow/tfjs';
import type { Evaluator } from '../autodiff/compiler.js';
import { inRecordableOps } from '../autodiff/differentiate.js';
import type { Progress } from '../core/budget.js';
import type { DataSource } from './data-source.js';
import type { Network, Snapshot } from './network.js';

/** The loss as `model.evaluate` has it: in inference mode, and with no regularizers. */
export async function validationLoss(
  network: Network,
  data: DataSource,
  evaluator: Evaluator,
): Promise<number> {
  let total: tf.Tensor = tf.scalar(0);
  try {
    await data.forEach((chunk) => {
      const before = total;
      total = tf.tidy(() => {
        const [loss] = evaluator.evaluate([], () => [
          inRecordableOps(() => network.loss(chunk, false)),
        ]);
        return tf.add(before, tf.mul(loss, chunk.rows / data.rows));
      });
      before.dispose();
    });
    return (await total.data())[0];
  } finally {
    total.dispose();
  }
}

export type Iterate = Pick<Progress, 'iteration' | 'value' | 'gradientNorm'> & { l2?: number };

/** Keeps the weights with the lowest validation loss so far. */
export class EarlyStopping {
  private best?: { iterate: Iterate; loss: number; weights: Snapshot };

  constructor(
    private readonly network: Network,
    private readonly patience: number,
  ) {}

  /** Records the model's present weights, and tells whether patience has run out. */
  update(iterate: Iterate, loss: number): boolean {
    if (!this.best || loss < this.best.loss || Number.isNaN(this.best.loss)) {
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
