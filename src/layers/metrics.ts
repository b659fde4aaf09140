import type * as tf from '@tensorflow/tfjs';
import { byName, isRecord } from './by-name.js';
import { compiledStandIn, type LossFunction } from './layer-internals.js';

type OneOrMore = string | LossFunction | readonly (string | LossFunction)[];
/** For all outputs, or for each by name. */
export type MetricsOption = OneOrMore | { readonly [output: string]: OneOrMore };

export interface Metric {
  /** Its key in tfjs's logs. */
  readonly name: string;
  readonly output: number;
  readonly compute: LossFunction;
}

/** What `model.compile` would make of these metrics. What 'accuracy' means depends on the loss. */
export function resolveMetrics(model: tf.LayersModel, loss: unknown, given: unknown): Metric[] {
  const { outputNames, outputs } = model;
  const losses = byName(loss ?? model.loss, outputNames, 'loss');
  return byName(given, outputNames, 'metrics', !isRecord(given)).flatMap(({ value }, output) => {
    const { metricsNames, metricsTensors } = compiledStandIn(outputs[output].shape, {
      loss: losses[output].value as string,
      metrics: [value ?? []].flat() as string[],
    });
    const prefix = outputs.length > 1 ? `${outputNames[output]}_` : '';
    // The first name is the loss's.
    const names = metricsNames.slice(1);
    return metricsTensors.map(([compute], index) => {
      const name = names[index];
      const place = names.slice(0, index).filter((other) => other === name).length;
      const suffix = names.indexOf(name) === names.lastIndexOf(name) ? '' : `_${place}`;
      return { name: prefix + name + suffix, output, compute };
    });
  });
}
