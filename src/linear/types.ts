import type { Result } from '../core/result.js';
import type { Coefficients } from '../glm/device.js';

export const LOSS_NAMES = [
  'squared',
  'logistic',
  'softmax',
  'poisson',
  'huber',
  'squared-hinge',
] as const;

export type LossName = (typeof LOSS_NAMES)[number];

export type Label = number | string | boolean;

export interface Penalty {
  readonly l2: number;
  readonly l1: number;
}

/** A fitted linear model as plain data. Its weights have the precision of the fit. */
export interface Estimate extends Coefficients, Penalty {
  readonly loss: LossName | 'custom';
  /** For the Huber loss only. */
  readonly huberDelta?: number;
  /** For a classifier only, in rising order: of two, the second is the positive one. */
  readonly labels?: readonly Label[];
  readonly columns: number;
  readonly result: Omit<Result<unknown>, 'x'>;
}

export function isClassifier(loss: Estimate['loss']): boolean {
  return loss === 'logistic' || loss === 'softmax' || loss === 'squared-hinge';
}

export function hasProbabilities(loss: Estimate['loss']): boolean {
  return loss === 'logistic' || loss === 'softmax';
}
