// Fits encoded rows, scores the model and warns of what its weights cannot be trusted for.
import { ONE_PROCESS, type Peers } from '../cluster/peers.js';
import { counted, listed } from '../core/phrases.js';
import { penaltyAdvice } from '../glm/separation.js';
import { featureName, featureNames, MISSING_CATEGORY } from '../table/encoding.js';
import type { Messages } from '../table/messages.js';
import { findDependencies } from './collinearity.js';
import { crossValidate } from './cross-validate.js';
import type { Estimator } from './estimator.js';
import type { Examples, TrainingData } from './examples.js';
import type { TableInput } from './input-section.js';
import { type Metrics, measure } from './metrics.js';
import type { FoldOptions, GridOptions } from './options.js';
import { predictRows } from './predict.js';
import type { Estimate, Score } from './types.js';

export type Penalties = GridOptions & FoldOptions;

export interface Solution {
  readonly estimate: Estimate;
  /** After a cross-validation. */
  readonly scores?: readonly Score[];
}

export interface ScoredRows {
  readonly training: Metrics;
  readonly holdout?: Metrics;
  readonly test?: Metrics;
}

/** Fewer rows are often separable by chance, which a penalty given unasked would hide. */
const FEWEST_ROWS_TO_PENALISE = 20;
/** Where only some weights grow without end, a fit crawls on for thousands of iterations. */
const PATIENCE = 500;
/** With fewer, an unpenalised fit does much worse on new rows than on its own. */
const FEWEST_ROWS_PER_FEATURE = 5;
const MOST_NAMED = 3;

export function isPenalised({ l2, l1, l1Ratio, folds }: Penalties): boolean {
  const isAutomatic = l1Ratio !== undefined || (folds !== undefined && (l2 ?? l1) === undefined);
  return isAutomatic || [l2, l1].flat().some(Boolean);
}

export function crossValidates({ l2 = 0, l1 = 0, l1Ratio, folds }: Penalties): boolean {
  return (folds ?? l1Ratio) !== undefined || typeof l2 !== 'number' || typeof l1 !== 'number';
}

export async function fitExamples<V>(
  estimator: Estimator<V>,
  data: TrainingData,
  penalties: Penalties,
  messages: Messages,
): Promise<Solution> {
  const solution = await solve(estimator, data, penalties, messages);
  const { estimate, scores = [] } = solution;
  const { converged, message } = estimate.result;
  const advice = penaltyAdvice(messages.say);
  // A fit that converged has its doubt in the last sentence of its message.
  if (converged && message.endsWith(advice)) messages.warn(message.split('. ').at(-1) as string);
  const short = scores.filter((score) => !score.converged).length;
  if (converged && short > 0) {
    messages.warn(
      `Some folds did not converge at ${counted(short, 'penalty', 'penalties')} of ${scores.length}, so another penalty may be better than the one chosen.`,
    );
  }
  if (data.input.format === 'table' && estimate.l2 === 0 && estimate.l1 === 0) {
    const finding = collinearity(data, data.input, estimator.response.intercept);
    if (finding) messages.warn(`${finding} Leave out a column, or add ${advice}`);
    const [rows, { columns }] = [countRows(data), data.X];
    if (rows >= FEWEST_ROWS_TO_PENALISE && rows < FEWEST_ROWS_PER_FEATURE * columns) {
      messages.note(
        `${counted(columns, 'feature')} on ${counted(rows, 'row')} may overfit. Check with ${messages.say.option('holdout')}, and try an ${messages.say.option('l2')} of auto.`,
      );
    }
  }
  return solution;
}

async function solve<V>(
  estimator: Estimator<V>,
  data: TrainingData,
  penalties: Penalties,
  messages: Messages,
): Promise<Solution> {
  if (crossValidates(penalties)) return crossValidate(estimator, penalties);
  const { l2, l1 } = penalties;
  const penalty = { l2: Number(l2 ?? 0), l1: Number(l1 ?? 0) };
  const rows = countRows(data);
  const mayPenalise =
    data.input.format === 'table' &&
    (l2 ?? l1) === undefined &&
    estimator.response.loss.link === 'logit' &&
    rows >= FEWEST_ROWS_TO_PENALISE;
  if (!mayPenalise) return { estimate: await estimator.solve(penalty) };
  const estimate = await estimator.solve(penalty, undefined, PATIENCE);
  const { status, message } = estimate.result;
  const isSlow = status === 'max-iterations' && !estimator.limitsIterations;
  const isPartlySeparable = message.endsWith(penaltyAdvice(messages.say));
  if (isSlow && !isPartlySeparable) return { estimate: await estimator.solve(penalty) };
  if (status !== 'unbounded' && !isSlow) return { estimate };
  messages.warn(
    `The classes ${isSlow ? 'seem partly' : 'are'} separable, so with no penalty there is no best fit. This one has an ${messages.say.option('l2')} of 1 / rows; give another, or auto, to choose it.`,
  );
  return { estimate: await estimator.solve({ l2: 1 / rows, l1: 0 }) };
}

function collinearity(
  { X, weights, heldOut }: TrainingData,
  { predictors }: TableInput,
  intercept: boolean,
): string | undefined {
  const rows = countRows({ X, weights });
  if (X.columns + Number(intercept) > rows) {
    return `${counted(rows, 'row')} cannot determine the weights of ${counted(X.columns, 'feature')}.`;
  }
  const names = featureNames(predictors);
  const numbers = new Set(predictors.map(({ name }) => name));
  const isGap = (column: number): boolean =>
    names[column].endsWith(featureName('', MISSING_CATEGORY));
  const clauses = findDependencies(X, { intercept, weights })
    // Columns are often missing together, which is no fault of the table's.
    .filter(({ column, of }) => ![column, ...of].every(isGap))
    // A category may have only held-out rows.
    .filter(({ column, of }) => of.length > 0 || !heldOut || numbers.has(names[column]))
    .map(({ column, of }) => {
      const sources = listed(
        of.map((other) => names[other]),
        MOST_NAMED,
      );
      return `'${names[column]}' ${of.length > 0 ? `follows from ${sources}` : 'is constant'}`;
    });
  if (clauses.length === 0) return undefined;
  const rest = clauses.length > MOST_NAMED ? '; and more' : '';
  return `Some features are collinear, so other weights fit as well: ${clauses.slice(0, MOST_NAMED).join('; ')}${rest}.`;
}

/** The rows that are fitted. */
export function countRows({ X, weights }: Pick<Examples, 'X' | 'weights'>): number {
  return weights?.filter((weight) => weight > 0).length ?? X.rows;
}

export async function scoreRows(
  model: Estimate,
  { X, y, offset, weights, heldOut }: TrainingData,
  test?: Examples,
  peers: Peers = ONE_PROCESS,
): Promise<ScoredRows> {
  const predictions = predictRows(model, X, offset);
  return {
    training: await measure(model, predictions, { y, weights }, peers),
    holdout: heldOut && (await measure(model, predictions, { y, weights: heldOut }, peers)),
    test: test && (await measure(model, predictRows(model, test.X, test.offset), test, peers)),
  };
}
