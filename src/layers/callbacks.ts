// `model.fit`'s callbacks. An accepted step is an epoch of one batch.
import * as tf from '@tensorflow/tfjs';
import type { Check } from '../core/option-checks.js';

type Callback = tf.CustomCallback | tf.Callback;
export type CallbackOption =
  tf.ModelFitArgs['callbacks'] | readonly (Callback | tf.CustomCallbackArgs)[];

export const CALLBACKS_CHECK: Check = {
  expected: 'an object such as { onEpochEnd }, a tf.Callback, or an array of them',
  accepts: (value) =>
    value === null || [value].flat().every((one) => typeof one === 'object' && one !== null),
};

/** As `model.fit` tells them to its callbacks. */
export interface CallbackParams {
  readonly epochs: number;
  readonly samples: number;
  readonly verbose: number;
  readonly doValidation: boolean;
  /** The keys of the logs. */
  readonly metrics: string[];
}

export class Callbacks {
  private readonly list: tf.CallbackList;

  constructor(
    given: CallbackOption,
    model: tf.LayersModel,
    private readonly params: CallbackParams,
  ) {
    const all = [given ?? []].flat() as (Callback | tf.CustomCallbackArgs)[];
    if (params.verbose) all.unshift({ onEpochEnd: printEpoch });
    this.list = new tf.CallbackList(all.map(toCallback));
    this.list.setModel(model);
    this.list.setParams({ ...params, initialEpoch: 0, batchSize: params.samples });
  }

  begin(): Promise<void> {
    return this.list.onTrainBegin();
  }

  /** Steps count from 1, and epochs from 0. */
  async beforeStep(step: number): Promise<void> {
    if (step > this.params.epochs) return;
    await this.list.onEpochBegin(step - 1);
    await this.list.onBatchBegin(0);
  }

  async afterStep(step: number, training: tf.Logs, validation: tf.Logs): Promise<void> {
    await this.list.onBatchEnd(0, { batch: 0, size: this.params.samples, ...training });
    await this.list.onEpochEnd(step - 1, { ...training, ...validation });
  }

  end(): Promise<void> {
    return this.list.onTrainEnd();
  }
}

function toCallback(given: Callback | tf.CustomCallbackArgs): Callback {
  if ('setParams' in given) return given;
  // The solver yields by itself, and tfjs's way of yielding stalls in a hidden tab.
  return new tf.CustomCallback(given, given.onYield ? 'auto' : 'never');
}

function printEpoch(epoch: number, logs: tf.Logs = {}): void {
  const figures = Object.entries(logs).map(([name, value]) => `${name}=${value.toPrecision(4)}`);
  console.log(`Epoch ${epoch + 1}: ${figures.join(' ')}`);
}
