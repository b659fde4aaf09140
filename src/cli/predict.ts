import { once } from 'node:events';
import { stringify } from 'csv-stringify/sync';
import { LOSSES } from '../glm/losses.js';
import { type Predictions, predictRows } from '../linear/predict.js';
import type { Label } from '../linear/types.js';
import { counted } from '../node/counted.js';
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
  const { loss, labels } = model.estimate;
  if (flags.probabilities && LOSSES[loss].link !== 'logit') {
    throw usageError(
      `--probabilities needs a logistic or softmax model, and the loss of ${modelPath} is ${loss}.`,
    );
  }
  const { X, offset } = await readNewData(new DataFile(path, flags, terminal), model, flags);
  const output = outputOf(predictRows(model.estimate, X, offset), labels, flags);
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
  const { predictions, labels = [], probabilitiesOf } = output;
  const cast = { boolean: String, string: isForTerminal ? printable : String };
  const options = { escape_formulas: true, cast };
  yield stringify([['prediction', ...labels.map((label) => `probability_${label}`)]], options);
  const record = (row: number): Label[] => [predictions[row], ...(probabilitiesOf?.(row) ?? [])];
  for (const records of batches(predictions.length, record)) yield stringify(records, options);
}

function* asJson({ predictions, labels, probabilitiesOf }: Output): Generator<string> {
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
  yield '}\n';
}
