import { once } from 'node:events';
import { stringify } from 'csv-stringify/sync';
import { counted } from '../core/phrases.js';
import { LOSSES } from '../glm/losses.js';
import { type Predictions, predictRows } from '../linear/predict.js';
import type { Label } from '../linear/types.js';
import type { Column, TextColumn } from '../table/table.js';
import { DataFile } from './data-file.js';
import { usageError } from './failure.js';
import type { PredictFlags } from './flags.js';
import { readNewData } from './new-data.js';
import { checkOutput, writeOutput } from './output-file.js';
import { readModel } from './saved-model.js';
import { printable, type Terminal } from './terminal.js';

const ROWS_AT_ONCE = 4096;

/** A prediction for each row, and on request its probability of each of `labels`. */
interface Output {
  readonly predictions: ArrayLike<Label>;
  readonly labels?: readonly Label[];
  readonly probabilitiesOf?: (row: number) => number[];
  /** Columns of the input, as text. */
  readonly carried?: readonly Column[];
}

export async function predict(
  modelPath: string,
  path: string,
  flags: PredictFlags,
  terminal: Terminal,
): Promise<void> {
  const out = flags.out === '-' ? undefined : flags.out;
  if (modelPath === '-' && path === '-') throw usageError('Only one file can be standard input.');
  if (out) checkOutput(out, [modelPath, path]);
  const model = await readModel(modelPath);
  const { loss, labels, columns } = model.estimate;
  if (flags.probabilities && LOSSES[loss].link !== 'logit') {
    throw usageError(
      `--probabilities needs a logistic or softmax model, and the loss of ${modelPath} is ${loss}.`,
    );
  }
  const file = new DataFile([path], flags, terminal);
  const {
    X,
    offset,
    carried = [],
  } = await readNewData(file, { columns, input: model.input }, flags);
  const output = { ...outputOf(predictRows(model.estimate, X, offset), labels, flags), carried };
  const { stdout } = terminal.streams;
  const chunks = flags.json ? asJson(output) : asCsv(output, !out && stdout.isTTY === true);
  terminal.clearProgress();
  if (out) {
    await writeOutput(out, chunks);
    terminal.note(`Wrote ${counted(X.rows, 'prediction')} to ${out}.`);
    return;
  }
  for (const chunk of chunks) if (!stdout.write(chunk)) await once(stdout, 'drain');
}

function outputOf(found: Predictions, labels: Output['labels'], flags: PredictFlags): Output {
  const predictions = found.labels ?? found.values ?? [];
  const probabilities = flags.probabilities && found.probabilities;
  if (!probabilities || !labels) return { predictions };
  const probabilitiesOf = (row: number): number[] =>
    Array.from(probabilities.subarray(row * labels.length, (row + 1) * labels.length));
  return { predictions, labels, probabilitiesOf };
}

function* batches<T>(rows: number, at: (row: number) => T): Generator<T[]> {
  for (let first = 0; first < rows; first += ROWS_AT_ONCE) {
    yield Array.from({ length: Math.min(ROWS_AT_ONCE, rows - first) }, (_, i) => at(first + i));
  }
}

/** A file or a pipe gets labels as they are, but for the apostrophe that disarms a formula. */
function* asCsv(output: Output, isForTerminal: boolean): Generator<string> {
  const { predictions, labels = [], probabilitiesOf, carried = [] } = output;
  const cast = {
    boolean: String,
    string: isForTerminal ? printable : String,
    object: ({ text }: Record<string, unknown>) => ({
      value: String(text),
      escape_formulas: false,
    }),
  };
  const options = { escape_formulas: true, cast };
  const names = [...carried.map(({ name }) => name), 'prediction'];
  yield stringify([[...names, ...labels.map((label) => `probability_${label}`)]], options);
  // A signed number is no formula.
  const cell = (text = ''): unknown =>
    /^[-+][\d.,]+(e[-+]?\d+)?%?$/i.test(text) ? { text } : text;
  const record = (row: number): unknown[] => [
    ...carried.map((column) => cell(textAt(column, row))),
    predictions[row],
    ...(probabilitiesOf?.(row) ?? []),
  ];
  for (const records of batches(predictions.length, record)) yield stringify(records, options);
}

function textAt(column: Column, row: number): string | undefined {
  const { categories, codes } = column as TextColumn;
  return categories[codes[row]];
}

function* asJson({
  predictions,
  labels,
  probabilitiesOf,
  carried = [],
}: Output): Generator<string> {
  function* array(at: (row: number) => unknown): Generator<string> {
    let opening = '[';
    for (const batch of batches(predictions.length, at)) {
      yield opening + printable(JSON.stringify(batch).slice(1, -1));
      opening = ',';
    }
    yield ']';
  }
  yield '{"predictions":';
  yield* array((row) => predictions[row]);
  if (probabilitiesOf) {
    yield `,"labels":${printable(JSON.stringify(labels))},"probabilities":`;
    yield* array(probabilitiesOf);
  }
  for (const [place, column] of carried.entries()) {
    yield `${place === 0 ? ',"kept":{' : ','}${printable(JSON.stringify(column.name))}:`;
    yield* array((row) => textAt(column, row) ?? null);
  }
  yield carried.length > 0 ? '}}\n' : '}\n';
}
