// tfjs hands an optimizer a closure and not the model behind it. Every call of that closure keeps a
// tensor for each metric and appends it to the batch's results, so only the first may compute them.
import * as tf from '@tensorflow/tfjs';

/** The model, if any, whose training loss an optimizer has been asked to minimise. */
export class CallingModel {
  private model?: tf.LayersModel;
  private keptScalars: tf.Tensor[] = [];
  private hasRun = false;

  constructor(private readonly optimizer: tf.Optimizer) {}

  /** Calls the closure, with the model's metrics the first time and without them afterwards. */
  run<T>(closure: () => T): T {
    if (this.hasRun) return this.withoutMetrics(closure);
    this.hasRun = true;
    const value = this.identify(closure);
    if (this.model?.stateful) {
      throw new Error(
        'A stateful layer changes its state at every evaluation, so no step can be measured. ' +
          'Set stateful: false, or use another optimizer.',
      );
    }
    return value;
  }

  stopTraining(): void {
    if (this.model) this.model.stopTraining = true;
  }

  /** After a throw, the metrics never reach the code that would free them. */
  disposeMetrics(): void {
    const count = this.model?.metricsTensors.length ?? 0;
    if (count > 0) tf.dispose(this.keptScalars.filter((kept) => !kept.isDisposed).slice(-count));
  }

  /** The closure ends by asking its model for the regularizers' losses, which identifies it. */
  private identify<T>(closure: () => T): T {
    const container: tf.LayersModel = Object.getPrototypeOf(tf.LayersModel.prototype);
    const { calculateLosses } = container;
    const record = (model: tf.LayersModel): void => {
      if (this.model || model.optimizer !== this.optimizer) return;
      this.model = model;
      const made = tf.engine().state.activeScope.track;
      this.keptScalars = made.filter(({ kept, rank }) => kept && rank === 0);
    };
    container.calculateLosses = function (this: tf.LayersModel): tf.Scalar[] {
      record(this);
      return calculateLosses.call(this);
    };
    try {
      return closure();
    } finally {
      container.calculateLosses = calculateLosses;
    }
  }

  private withoutMetrics<T>(closure: () => T): T {
    const { model } = this;
    if (!model) return closure();
    const { metricsTensors } = model;
    model.metricsTensors = [];
    try {
      return closure();
    } finally {
      model.metricsTensors = metricsTensors;
    }
  }
}
