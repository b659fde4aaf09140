import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
import { inRecordableOps } from '../autodiff/differentiate.js';
import { Interruption } from '../core/budget.js';
import { Callbacks } from './callbacks.js';
import type { DataSource } from './data-source.js';
import type { Fit } from './descent.js';
import { type Scores, wantsMetrics } from './fit-options.js';
import { compiledMetrics } from './layer-internals.js';
import { type Metric, resolveMetrics } from './metrics.js';

/** Scores the model between steps, and tells the callbacks. */
export class Monitor {
  readonly callbacks: Callbacks;
  /** It has to compile to leave the active backend. */
  private readonly evaluator: Evaluator;
  private readonly metrics?: Metric[];
  /** Of the logs, besides 'loss' and without 'val_'. */
  private readonly names: string[] = [];

  constructor(
    private readonly fit: Fit,
    private readonly data: DataSource,
    private readonly validation: DataSource | undefined,
  ) {
    const {
      network: { model },
      placement,
    } = fit;
    const { callbacks, verbose = 0, metrics, loss } = fit.options;
    if (fit.membership?.hasMetrics ?? wantsMetrics(fit.options)) {
      this.metrics = resolveMetrics(model, loss, metrics ?? compiledMetrics(model));
      const ofOutputs = model.outputs.length > 1 ? model.outputNames : [];
      this.names = [
        ...ofOutputs.map((name) => `${name}_loss`),
        ...this.metrics.map(({ name }) => name),
      ];
    }
    const keys = ['loss', ...this.names];
    this.callbacks = new Callbacks(callbacks, model, {
      epochs: fit.settings.maxIterations,
      samples: data.rows,
      verbose: Number(verbose),
      doValidation: !!validation,
      metrics: validation ? [...keys, ...keys.map(ofValidation)] : keys,
    });
    this.evaluator = new Evaluator(placement.isAside && 'auto', false, placement.executor);
  }

  /** Of the model's present weights. None if the signal aborts a pass, which the solver sees too. */
  async score(): Promise<Scores> {
    const { names, data, validation } = this;
    try {
      const [, ...ofTraining] = names.length > 0 ? await this.means(data) : [];
      const [validationLoss, ...heldOut] = validation ? await this.means(validation) : [];
      const metrics = Object.fromEntries([
        ...ofTraining.map((value, index) => [names[index], value]),
        ...heldOut.map((value, index) => [ofValidation(names[index]), value]),
      ]);
      return { ...(validation && { validationLoss }), ...(names.length > 0 && { metrics }) };
    } catch (error) {
      if (error instanceof Interruption) return {};
      throw error;
    }
  }

  report(step: number, loss: number, { validationLoss, metrics = {} }: Scores): Promise<void> {
    const training: tf.Logs = { loss };
    const validation: tf.Logs = validationLoss === undefined ? {} : { val_loss: validationLoss };
    for (const [name, value] of Object.entries(metrics)) {
      (this.names.includes(name) ? training : validation)[name] = value;
    }
    return this.callbacks.afterStep(step, training, validation);
  }

  dispose(): void {
    this.evaluator.dispose();
  }

  /** The loss and then each of `names`, as `model.evaluate` has them: in inference mode, with no regularizers. */
  private means(data: DataSource): Promise<number[]> {
    return data.mean((chunk) => {
      const scores = (): tf.Tensor => tf.stack(this.fit.network.scores(chunk, this.metrics));
      return this.evaluator.evaluate([], () => [inRecordableOps(scores)])[0];
    });
  }
}

const ofValidation = (name: string): string => `val_${name}`;
