import type { ClusterOption } from '../cluster/cluster.js';
import { crossValidate } from './cross-validate.js';
import type { Features } from './design-matrix.js';
import { type SharedOptions, withEstimator } from './fit-input.js';
import { type LinearModel, linearModel } from './linear-model.js';
import {
  FOLD_CHECKS,
  type FoldOptions,
  GRID_CHECKS,
  type GridOptions,
  PENALTY_CHECKS,
  type PenaltyOptions,
} from './options.js';
import { fitPath } from './path.js';
import type { RowValues } from './row-values.js';
import type { Label, Score } from './types.js';

export interface LinearOptions extends SharedOptions, PenaltyOptions, ClusterOption {}
export interface LinearPathOptions extends SharedOptions, GridOptions, ClusterOption {}
export interface LinearCVOptions extends LinearPathOptions, FoldOptions {}

type Loss = NonNullable<SharedOptions['loss']>;
/** Only softmax has an intercept for each class. */
type Model<L extends Loss> = LinearModel<L extends 'softmax' ? number[] : number>;

/** Minimises mean(loss(Xw + b, y)) + (l2/2)‖w‖² + l1‖w‖₁. X and y stay the caller's. */
export async function fitLinear<L extends Loss = 'squared'>(
  X: Features,
  y: RowValues<Label>,
  options: LinearOptions & { loss?: L } = {},
): Promise<Model<L>> {
  const estimate = await withEstimator(X, y, options, PENALTY_CHECKS, (estimator) =>
    estimator.solve({ l2: options.l2 ?? 0, l1: options.l1 ?? 0 }),
  );
  return linearModel({ estimate }) as Model<L>;
}

/** A model for each penalty, each started from the one before. The caller disposes of them all. */
export async function fitLinearPath<L extends Loss = 'squared'>(
  X: Features,
  y: RowValues<Label>,
  options: LinearPathOptions & { loss?: L } = {},
): Promise<Model<L>[]> {
  const path = await withEstimator(X, y, options, GRID_CHECKS, (estimator) =>
    fitPath(estimator, options),
  );
  const models: Model<L>[] = [];
  try {
    for (const estimate of path) models.push(linearModel({ estimate }) as Model<L>);
    return models;
  } catch (error) {
    for (const model of models) model.dispose();
    throw error;
  }
}

/** The model fitted on all the rows at the penalty that does best in k-fold cross-validation. */
export async function fitLinearCV<L extends Loss = 'squared'>(
  X: Features,
  y: RowValues<Label>,
  options: LinearCVOptions & { loss?: L } = {},
): Promise<Model<L> & { readonly scores: readonly Score[] }> {
  const checks = { ...GRID_CHECKS, ...FOLD_CHECKS };
  const { estimate, scores } = await withEstimator(X, y, options, checks, (estimator) =>
    crossValidate(estimator, options),
  );
  return Object.assign(linearModel({ estimate }) as Model<L>, { scores });
}
