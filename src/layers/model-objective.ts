import * as tf from '@tensorflow/tfjs';
import type { Evaluator } from '../autodiff/compiler.js';
import { differentiate } from '../autodiff/differentiate.js';
import type { Batch } from '../core/batch.js';
import { PRECISIONS } from '../core/precision.js';
import type { Placement } from '../device/placement.js';
import { SlowWatch } from '../device/slow-backend.js';
import { flatPreconditioner, placedPreconditioner } from '../minimize/preconditioner.js';
import type { Evaluation, Objective, PointSummary } from '../solver/objective.js';
import type { Chunk } from './chunk.js';
import type { DataSource } from './data-source.js';
import type { FitModelOptions } from './fit-options.js';
import type { Network } from './network.js';
import { HeldAssignments, newSeed, withSeed } from './side-effects.js';

/** Below this, 1 − p rounds to 0 in float32 for a typical row, with a margin for the others. */
const NEGLIGIBLE_CROSS_ENTROPY = PRECISIONS.float32.epsilon / 16;

type Sums = { value: tf.Tensor; gradient: tf.Tensor };

/** The training loss over all rows, or a rank's term of it, as a function of one flat vector of weights. */
export class ModelObjective implements Objective<tf.Tensor> {
  readonly isRepeatable = true;
  readonly hasSuppliedGradient = false;
  readonly precondition?: Objective<tf.Tensor>['precondition'];
  /** Whether the model has been seen to draw random numbers. */
  isRandom = false;
  private readonly watch?: SlowWatch;
  private seed = newSeed();
  /** A tensor, so that one compiled program serves every value. */
  private l2?: tf.Tensor;
  private sums?: Sums;
  private firstValue?: number;
  /** The moving statistics that each live trial point would leave, were it accepted. */
  private readonly statistics = new Map<tf.Tensor, HeldAssignments>();

  constructor(
    private readonly network: Network,
    private readonly data: DataSource,
    private readonly evaluator: Evaluator,
    private readonly placement: Placement,
    { preconditioner, compile }: Pick<FitModelOptions, 'preconditioner' | 'compile'>,
  ) {
    if (compile === false) this.watch = new SlowWatch('compile: false');
    const flat = flatPreconditioner(preconditioner, network.structure);
    const apply = placedPreconditioner(flat, placement);
    this.precondition = apply && ((gradient, scope) => scope.adopt(apply(gradient)));
  }

  /** Changes the masks of dropout and noise layers, and so the function. */
  redraw(): void {
    this.seed = newSeed();
  }

  /** Changes the penalty on the kernels, and so the function. */
  penalize(l2: number): void {
    this.l2?.dispose();
    this.l2 = tf.scalar(l2);
  }

  async prepare(x: tf.Tensor): Promise<void> {
    // An interrupted pass leaves its sums behind.
    tf.dispose(this.sums);
    this.sums = undefined;
    const statistics = this.newStatistics(x);
    let rowsDone = 0;
    const weights = this.placement.fetch(x);
    const visit = (chunk: Chunk): void => {
      const held = new HeldAssignments();
      try {
        const share = this.network.at(weights, () =>
          this.share(chunk, this.data.firstRow + rowsDone, held),
        );
        this.placement.run(() => this.add(share));
        rowsDone += chunk.rows;
        statistics.blend(held, chunk.rows / rowsDone);
      } finally {
        held.dispose();
      }
    };
    const { watch } = this;
    try {
      await this.data.forEach(watch ? (chunk) => watch.time(() => visit(chunk)) : visit);
    } finally {
      weights.dispose();
    }
  }

  evaluate(_x: tf.Tensor, batch: Batch<tf.Tensor>): Evaluation<tf.Tensor> {
    const { value, gradient } = this.sums as Sums;
    this.sums = undefined;
    return {
      value: batch.total(batch.temporary(value)),
      gradient: batch.scope.adopt(gradient),
    };
  }

  /** On separable classes a cross-entropy has no minimum, and only tends to 0. */
  isSolved({ value }: PointSummary): boolean {
    this.firstValue ??= value;
    const negligible = NEGLIGIBLE_CROSS_ENTROPY * Math.min(1, this.firstValue);
    const isCrossEntropy = this.network.outputs.every((output) => output.isCrossEntropy);
    return isCrossEntropy && value >= 0 && value <= negligible;
  }

  /** Hands over the moving statistics of an evaluated point. */
  takeStatistics(x: tf.Tensor): HeldAssignments {
    const statistics = this.statistics.get(x) ?? new HeldAssignments();
    this.statistics.delete(x);
    return statistics;
  }

  dispose(): void {
    tf.dispose([this.sums, this.l2]);
    for (const statistics of this.statistics.values()) statistics.dispose();
  }

  private newStatistics(x: tf.Tensor): HeldAssignments {
    for (const point of this.statistics.keys()) {
      if (point.isDisposed || point === x) this.takeStatistics(point).dispose();
    }
    const statistics = new HeldAssignments();
    this.statistics.set(x, statistics);
    return statistics;
  }

  /** A chunk's share of the value and the gradient. The first also carries the regularizers. */
  private share(chunk: Chunk, firstRow: number, held: HeldAssignments): Sums {
    const { network, data, l2 } = this;
    const loss = (): tf.Tensor => {
      const drawn = withSeed(this.seed + firstRow, () => held.hold(() => network.loss(chunk)));
      this.isRandom ||= drawn.isRandom;
      const fraction = chunk.rows / data.rows;
      const share = fraction === 1 ? drawn.value : tf.mul(drawn.value, fraction);
      return firstRow === 0 ? network.penalize(share, l2) : share;
    };
    const [value, gradient] = this.evaluator.evaluate(
      l2 ? [...network.variables, l2] : network.variables,
      () => {
        const { value, gradients } = differentiate(loss, network.variables);
        if (firstRow === 0 && gradients.every((gradient) => gradient === undefined)) {
          throw new Error(
            'The loss does not depend on the trainable weights. Compute it from the predictions, with tfjs operations.',
          );
        }
        return [value, network.structure.join(gradients)];
      },
      this.isRandom ? undefined : chunk,
    );
    return { value, gradient };
  }

  private add(share: Sums): void {
    const { sums } = this;
    if (!sums) {
      this.sums = share;
      return;
    }
    try {
      this.sums = tf.tidy(() => ({
        value: tf.add(sums.value, share.value),
        gradient: tf.add(sums.gradient, share.gradient),
      }));
    } finally {
      tf.dispose([sums, share]);
    }
  }
}
