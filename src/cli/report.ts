import type { Connection } from '../cluster/cluster.js';
import { counted, listed } from '../core/phrases.js';
import type { Coefficients } from '../glm/data.js';

import type { ScoredRows } from '../linear/fit-examples.js';
import type { Input } from '../linear/input-section.js';
import type { Metrics } from '../linear/metrics.js';
import { listedWeights } from '../linear/stored-columns.js';
import type { Estimate, Score } from '../linear/types.js';
import { featureNames } from '../table/encoding.js';
import { explainTermination } from './failure.js';
import { printable } from './terminal.js';

/** All that a fit has to tell. */
export interface Report {
  readonly estimate: Estimate;
  readonly input: Input;
  readonly hasIntercept: boolean;
  readonly backend: string;
  readonly rows: number;
  readonly seconds: number;
  readonly scores?: readonly Score[];
  readonly metrics: ScoredRows;
  /** With --mpi: how many ran, and what each sent for the fit. */
  readonly ranks?: number;
  readonly traffic?: Connection['traffic'];
}

const MOST_COEFFICIENTS = 30;
const MOST_CLASSES = 8;
const NAME_WIDTH = 48;

const METRIC_NAMES: Readonly<Record<keyof Metrics, string>> = {
  rows: 'rows',
  rmse: 'RMSE',
  mae: 'MAE',
  r2: 'R²',
  deviance: 'deviance',
  accuracy: 'accuracy',
  logLoss: 'log loss',
  auc: 'AUC',
};

export function asJson({
  estimate,
  input,
  backend,
  rows,
  seconds,
  scores,
  metrics,
  ranks,
  traffic,
}: Report): string {
  const { loss, huberDelta, labels, l2, l1, columns, intercept, result } = estimate;
  const isMatrix = intercept.length > 1;
  const { indices, weights } = listedWeights(estimate);
  const weightsOf = (_: unknown, place: number): number[] =>
    coefficientsOf({ weights, intercept }, place);
  return JSON.stringify({
    ...result,
    message: explainTermination(result),
    ...{
      loss,
      huberDelta,
      labels,
      l2,
      l1,
      rows,
      columns,
      backend,
      seconds,
      metrics,
      ranks,
      traffic,
    },
    crossValidation: scores,
    ...(input.format === 'table'
      ? { target: input.target, offset: input.offset, features: featureNames(input.predictors) }
      : { indexBase: input.indexBase }),
    intercept: isMatrix ? intercept : intercept[0],
    indices: indices && Array.from(indices),
    weights: isMatrix
      ? Array.from({ length: indices?.length ?? columns }, weightsOf)
      : Array.from(weights),
  });
}

export function asSummary(report: Report): string[] {
  return [headline(report), coefficients(report), metricsTable(report)]
    .filter((section) => section.length > 0)
    .flatMap((section, index) => (index === 0 ? section : ['', ...section]));
}

function headline({ estimate, input, backend, rows, seconds, scores, ranks }: Report): string[] {
  const { loss, labels, l2, l1, columns, result } = estimate;
  const subject = input.format === 'table' ? `'${input.target}' from ` : '';
  const lines = [
    `Fitted ${subject}${counted(rows, 'row')} and ${counted(columns, 'feature')}: ${loss} loss, l2 = ${figure(l2)}, l1 = ${figure(l1)}.`,
  ];
  if (input.format === 'table' && input.offset !== undefined) {
    lines.push(`The offset '${input.offset}' is added to each margin.`);
  }
  if (labels && estimate.intercept.length === 1)
    lines.push(`Positive is '${labels[1]}', against '${labels[0]}'.`);
  const best = scores?.find((score) => score.l2 === l2 && score.l1 === l1);
  if (scores && best) {
    lines.push(
      `Cross-validated loss ${figure(best.loss)} ± ${figure(best.standardError, 2)}, the least of ${counted(scores.length, 'penalty', 'penalties')}.`,
    );
  }
  const place = ranks ? `${counted(ranks, 'rank')} (${backend})` : backend;
  lines.push(
    `Status: ${result.status} after ${counted(result.iterations, 'iteration')}, ${seconds.toFixed(2)} s on ${place}. Objective ${figure(result.value)}.`,
  );
  return lines;
}

/** Of the stored column at this place. */
function coefficientsOf({ weights, intercept }: Coefficients, place: number): number[] {
  return Array.from(weights.subarray(place * intercept.length, (place + 1) * intercept.length));
}

/** The places of the stored columns with the largest weights, largest first, without sorting them all. */
function largest({ weights, intercept }: Estimate): { top: number[]; nonzero: number } {
  const width = intercept.length;
  const top: { column: number; size: number }[] = [];
  let [nonzero, least] = [0, 0];
  for (let column = 0; column < weights.length / width; column++) {
    let size = 0;
    for (let k = 0; k < width; k++) size = Math.max(size, Math.abs(weights[column * width + k]));
    if (size > 0) nonzero++;
    if (!(size > least)) continue;
    top.push({ column, size });
    top.sort((a, b) => b.size - a.size).splice(MOST_COEFFICIENTS);
    least = top[MOST_COEFFICIENTS - 1]?.size ?? 0;
  }
  return { top: top.map(({ column }) => column), nonzero };
}

function coefficients({ estimate, input, hasIntercept }: Report): string[] {
  const { columns, indices, intercept, labels = [], plan } = estimate;
  const predictors = input.format === 'table' ? input.predictors : [];
  const names = featureNames(predictors);
  const nameOf = (column: number): string =>
    input.format === 'table' ? names[column] : `index ${column + input.indexBase}`;
  const row = (name: string, values: readonly number[]): string[] => [
    name,
    ...values
      .slice(0, MOST_CLASSES)
      .map((value) => figure(value, plan?.precision === 'float64' ? 9 : 6)),
  ];
  const some = columns > MOST_COEFFICIENTS ? largest(estimate) : undefined;
  const shown = some?.top ?? Array.from({ length: columns }, (_, column) => column);
  const lines = aligned([
    ['feature', ...(intercept.length > 1 ? labels.slice(0, MOST_CLASSES).map(String) : ['weight'])],
    ...(hasIntercept ? [row('(intercept)', intercept)] : []),
    ...shown.map((place) =>
      row(nameOf(indices?.[place] ?? place), coefficientsOf(estimate, place)),
    ),
  ]);
  if (some) {
    lines.push(
      `The ${shown.length} largest of ${counted(some.nonzero, 'feature')} with a weight; --json gives all.`,
    );
  }
  if (intercept.length > MOST_CLASSES) {
    lines.push(`The first ${MOST_CLASSES} of ${intercept.length} classes; --json gives all.`);
  }
  const references = predictors.flatMap((p) =>
    p.kind === 'text' && p.reference !== undefined ? `${p.name}=${p.reference}` : [],
  );
  if (references.length > 0) lines.push(`Categories are measured from ${listed(references)}.`);
  return lines;
}

function metricsTable({ metrics }: Report): string[] {
  const parts = Object.entries(metrics).filter(([, scores]) => scores !== undefined);
  const keys = (Object.keys(METRIC_NAMES) as (keyof Metrics)[]).filter(
    (key) => parts[0][1][key] !== undefined,
  );
  const cell = (scores: Metrics, key: keyof Metrics): string =>
    key === 'rows' ? String(scores.rows) : figure(scores[key] as number, 5);
  return aligned([
    ['', ...keys.map((key) => METRIC_NAMES[key])],
    ...parts.map(([name, scores]) => [name, ...keys.map((key) => cell(scores, key))]),
  ]);
}

export function figure(value: number, digits = 6): string {
  return Number.isNaN(value) ? 'n/a' : String(Number(value.toPrecision(digits)));
}

/** Names to the left, and figures to the right. */
function aligned(table: readonly string[][]): string[] {
  const shortened = (cell: string): string =>
    cell.length > NAME_WIDTH ? `${cell.slice(0, NAME_WIDTH - 1)}…` : cell;
  const rows = table.map((row) => row.map((cell) => shortened(printable(cell))));
  const widths = rows[0].map((_, j) => Math.max(...rows.map((row) => row[j].length)));
  return rows.map((row) =>
    row.map((cell, j) => (j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join('  '),
  );
}
