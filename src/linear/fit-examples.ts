// Fits encoded rows, scores the model and warns of what its weights cannot be trusted for.
import { counted, listed } from '../core/phrases.js';
import { penaltyAdvice } from '../glm/separation.js';
import { featureName, featureNames, MISSING_CATEGORY } from '../table/encoding.js';
import type { Messages } from '../table/messages.js';
import { findDependencies } from './collinearity.js';
import { crossValidate, type Score } from './cross-validate.js';
import type { Estimator } from './estimator.js';
import type { Examples, TrainingData } from './examples.js';
import type { TableInput } from './input-section.js';
import { type Metrics, measure } from './metrics.js';
import type { FoldOptions, GridOptions } from './options.js';
import { predictRows } from './predict.js';
import type { Estimate } from './types.js';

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

/** With fewer rows, cross-validation says too little to choose a penalty unasked. */
const FEWEST_ROWS_TO_VALIDATE = 20;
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
  }
  return solution;
}

async function solve<V>(
  estimator: Estimator<V>,
  { input }: TrainingData,
  penalties: Penalties,
  messages: Messages,
): Promise<Solution> {
  if (crossValidates(penalties)) return crossValidate(estimator, penalties);
  const { l2, l1 } = penalties;
  const estimate = await estimator.solve({ l2: Number(l2 ?? 0), l1: Number(l1 ?? 0) });
  const isLeftOpen = input.format === 'table' && (l2 ?? l1) === undefined;
  if (estimate.result.status !== 'unbounded' || !isLeftOpen || !canValidate(estimator)) {
    return { estimate };
  }
  const validated = await crossValidate(estimator, penalties);
  const option = messages.say.option('l2');
  messages.warn(
    `The classes are separable, so with no penalty there is no best fit. Cross-validation chose an ${option} of ${Number(validated.estimate.l2.toPrecision(3))}; give one to choose it yourself.`,
  );
  return validated;
}

function canValidate<V>({ classes, sampleWeights }: Estimator<V>): boolean {
  if (!classes) return false;
  const counts = classes.labels.map(() => 0);
  for (const [row, label] of classes.indices.entries()) if (sampleWeights[row] > 0) counts[label]++;
  const rows = counts.reduce((sum, count) => sum + count);
  return rows >= FEWEST_ROWS_TO_VALIDATE && counts.every((count) => count >= 2);
}

function collinearity(
  { X, weights }: Examples,
  { predictors }: TableInput,
  intercept: boolean,
): string | undefined {
  const rows = countRows({ X, weights });
  if (X.columns + Number(intercept) > rows) {
    return `${counted(rows, 'row')} cannot determine the weights of ${counted(X.columns, 'feature')}.`;
  }
  const names = featureNames(predictors);
  const isGap = (column: number): boolean =>
    names[column].endsWith(featureName('', MISSING_CATEGORY));
  const clauses = findDependencies(X, { intercept, weights })
    // Columns are often missing together, which is no fault of the table's.
    .filter(({ column, of }) => ![column, ...of].every(isGap))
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

export function scoreRows(model: Estimate, data: TrainingData, test?: Examples): ScoredRows {
  const predictions = predictRows(model, data.X, data.offset);
  return {
    training: measure(model, predictions, data.y, data.weights),
    holdout: data.heldOut && measure(model, predictions, data.y, data.heldOut),
    test: test && measure(model, predictRows(model, test.X, test.offset), test.y, test.weights),
  };
}
