// Keeps the copies of a model equal on the ranks of a cluster.
import * as tf from '@tensorflow/tfjs';
import type { Ranks } from '../cluster/ranks.js';
import { checkSameOptions } from '../cluster/same-options.js';
import { type SharedPreconditioner, sharedPreconditioner } from '../minimize/on-ranks.js';
import { type FitModelOptions, wantsMetrics } from './fit-options.js';
import { compiledMetrics } from './layer-internals.js';
import type { Network } from './network.js';

/** A rank's part in a fit, with what all ranks have agreed on. */
export interface Membership {
  readonly ranks: Ranks;
  readonly preconditioner: SharedPreconditioner;
  /** Whether any rank reads the metrics, which all must then compute. */
  readonly hasMetrics: boolean;
}

/** These concern a rank's own rows, device or output, or are compared apart. */
const NOT_COMPARED = [
  'sampleWeight',
  'validationData',
  'batchSize',
  'compile',
  'callbacks',
  'verbose',
  'preconditioner',
];

/** Throws unless all ranks have the same model and options, and then gives each the weights of rank 0. */
export async function joinRanks(
  ranks: Ranks,
  network: Network,
  options: FitModelOptions,
): Promise<Membership> {
  const { model, weights, variables, structure } = network;
  const [readers, validating] = await ranks.totals(
    wantsMetrics(options),
    options.validationData !== undefined,
  );
  if (validating > 0 && validating < ranks.size) {
    throw new TypeError(
      `Only ${validating} of the ${ranks.size} ranks have 'validationData'. Give it to all, if need be with no rows.`,
    );
  }
  const hasMetrics = readers > 0;
  const trainable = new Set(variables);
  const shapes = weights.map((weight, index) => [
    `model.weights[${index}]`,
    `${trainable.has(weight) ? '' : 'untrainable and '}of shape [${weight.shape}]`,
  ]);
  const loss = options.loss ?? model.loss;
  const metrics = hasMetrics ? (options.metrics ?? compiledMetrics(model)) : undefined;
  await checkSameOptions(
    ranks,
    { ...Object.fromEntries(shapes), ...options, loss, metrics },
    NOT_COMPARED,
  );
  const preconditioner = await sharedPreconditioner(ranks, options.preconditioner, structure);
  await blend(ranks, weights, Number(ranks.rank === 0));
  return { ranks, preconditioner, hasMetrics };
}

/** The weights that a pass in training mode assigns to, on any rank. */
export class MovingStatistics {
  private moving: tf.Variable[] = [];

  constructor(
    private readonly ranks: Ranks,
    private readonly weights: readonly tf.Variable[],
    /** This rank's share of the rows. */
    private readonly share: number,
  ) {}

  /** Variables that are not the model's stay each rank's own. */
  includes(assigned: readonly tf.Variable[]): boolean {
    return assigned.every((one) => this.moving.includes(one) || !this.weights.includes(one));
  }

  async add(assigned: readonly tf.Variable[]): Promise<void> {
    const { ranks, weights, moving } = this;
    const counts = await ranks.totals(
      ...weights.map((weight) => assigned.includes(weight) || moving.includes(weight)),
    );
    this.moving = weights.filter((_, index) => counts[index] > 0);
  }

  async average(): Promise<void> {
    if (this.moving.length > 0) await blend(this.ranks, this.moving, this.share);
  }
}

/** Sets each variable to the sum over the ranks of `share` times its value. */
async function blend(
  ranks: Ranks,
  variables: readonly tf.Variable[],
  share: number,
): Promise<void> {
  const starts = [0];
  for (const [index, { size }] of variables.entries()) starts.push(starts[index] + size);
  const sums = new Float64Array(starts[variables.length]);
  if (share > 0) {
    for (const [index, variable] of variables.entries())
      sums.set(await variable.data(), starts[index]);
    for (let at = 0; at < sums.length; at++) sums[at] *= share;
  }
  await ranks.sum(sums);
  for (const [index, variable] of variables.entries()) {
    const entries = sums.subarray(starts[index], starts[index + 1]);
    const values =
      variable.dtype === 'float32' ? new Float32Array(entries) : Array.from(entries, Math.round);
    tf.tidy(() => variable.assign(tf.tensor(values, variable.shape, variable.dtype)));
  }
}
