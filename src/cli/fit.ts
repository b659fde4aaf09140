import { statSync } from 'node:fs';
import type { Progress } from '../core/budget.js';
import { DataError } from '../core/errors.js';
import { hostDesign } from '../glm/host-rows.js';
import { isClassifier, type LossName } from '../glm/losses.js';
import { Estimator } from '../linear/estimator.js';
import type { Examples, TrainingData } from '../linear/examples.js';
import {
  countRows,
  crossValidates,
  fitExamples,
  isPenalised,
  type Solution,
  scoreRows,
} from '../linear/fit-examples.js';
import { HoldoutError } from '../linear/holdout.js';
import { findClasses } from '../linear/labels.js';
import { encodeModel } from '../linear/model-file.js';
import type { EstimatorOptions } from '../linear/options.js';
import { withoutEmptyColumns } from '../linear/stored-columns.js';
import { warnOfUnseenLabels } from '../linear/table-rows.js';
import { ColumnFlags } from './column-flags.js';
import { DataFile } from './data-file.js';
import { chooseDevice, type Placement } from './device.js';
import { COMMAND_WORDING, EXIT, explainTermination, Failure, usageError } from './failure.js';
import { type FitFlags, penaltiesOf } from './flags.js';
import { readNewData } from './new-data.js';
import { checkOutput, writeOutput } from './output-file.js';
import { asJson, asSummary, figure, type Report } from './report.js';
import type { Terminal } from './terminal.js';
import { readTrainingData } from './training-data.js';

export async function fit(path: string, flags: FitFlags, terminal: Terminal): Promise<void> {
  const { out, test } = flags;
  checkFlags(path, flags);
  if (out) checkOutput(out, test ? [path, test] : [path]);
  const file = new DataFile(path, flags, terminal);
  let report: Report;
  try {
    report = await fitFile(file, flags);
  } catch (error) {
    if (error instanceof HoldoutError) throw usageError(error.messageIn(COMMAND_WORDING));
    // The library refuses data with a RangeError, and knows of no file.
    if (error instanceof DataError) throw file.error(error.messageIn(COMMAND_WORDING));
    throw error instanceof RangeError ? file.error(error.message) : error;
  }
  await conclude(report, flags, terminal);
}

async function fitFile(file: DataFile, flags: FitFlags): Promise<Report> {
  const data = await readTrainingData(file, flags);
  const columnFlags = new ColumnFlags(flags, data.input, data.X.columns);
  const test = flags.test ? await readTestData(flags.test, data, flags, file.terminal) : undefined;
  const { X, stored } = withoutEmptyColumns(data.X, columnFlags.needed);
  const placement = await chooseDevice(X, data.input.format, flags.backend);
  const start = performance.now();
  const columns = { stored, ...columnFlags.optionsFor(stored) };
  const solution = await solve({ ...data, X }, columns, placement, flags, file);
  return {
    ...solution,
    input: data.input,
    hasIntercept: flags.intercept,
    backend: placement.backend,
    rows: countRows(data),
    seconds: (performance.now() - start) / 1000,
    metrics: scoreRows(solution.estimate, data, test),
  };
}

function checkFlags(path: string, flags: FitFlags): void {
  const { loss, huberDelta, test, out, l1, l2 } = flags;
  const refuse = (isWrong: unknown, message: string): void => {
    if (isWrong) throw usageError(message);
  };
  refuse(huberDelta && loss !== 'huber', '--huber-delta needs --loss huber.');
  refuse(
    flags.penaltyFactor && !isPenalised(penaltiesOf(flags)),
    '--penalty-factor needs a penalty. Give --l1, --l2 or --cv.',
  );
  refuse(path === '-' && test === '-', 'Standard input can be read once. Give --test a file.');
  refuse(out === '-', '--out needs a file. For the coefficients on standard output, use --json.');
  refuse(
    [l1, l2].includes('auto') && [l1, l2].some(Array.isArray),
    'Beside a penalty of auto, the other must be auto or one number.',
  );
  refuse(
    Array.isArray(l1) && Array.isArray(l2) && l1.length !== l2.length,
    'The lists of --l1 and --l2 are taken in pairs. Give as many of each, or one number.',
  );
}

/** Read before the fit, so that a fault in it wastes no time. */
async function readTestData(
  path: string,
  { X, y, loss, input }: TrainingData,
  flags: FitFlags,
  terminal: Terminal,
): Promise<Examples> {
  const labels = isClassifier(loss) ? findClasses(y).labels : undefined;
  const scoring = { loss, labels, sampleWeight: flags.sampleWeight };
  const file = new DataFile(path, flags, terminal);
  const test = await readNewData(file, { columns: X.columns, input }, flags, scoring);
  if (labels) warnOfUnseenLabels(test.y, labels, file);
  return test;
}

async function solve(
  data: TrainingData,
  columns: Pick<EstimatorOptions<never>, 'stored' | 'penaltyFactor' | 'bounds'>,
  { device, precision }: Placement,
  flags: FitFlags,
  file: DataFile,
): Promise<Solution> {
  const { X, y, weights, offset } = data;
  const { intercept, classWeight, huberDelta, maxIterations, maxSeconds } = flags;
  const loss = data.loss as LossName;
  const penalties = penaltiesOf(flags);
  let iterations = 0;
  const onIteration = ({ value }: Progress): void => {
    iterations++;
    const task = crossValidates(penalties) ? 'Cross-validating' : 'Fitting';
    file.terminal.progress(() => `${task}: iteration ${iterations}, objective ${figure(value)}`);
  };
  const options = {
    ...{ loss, intercept, classWeight, huberDelta, maxIterations, maxSeconds, onIteration },
    sampleWeight: weights,
    offset,
    ...columns,
    precision,
    wording: COMMAND_WORDING,
  };
  const design = hostDesign(X, device);
  try {
    return await fitExamples(
      await Estimator.create(device, design, y, options),
      data,
      penalties,
      file,
    );
  } finally {
    design.dispose();
  }
}

/** Saves before printing, since a closed pipe ends the process. */
async function conclude(report: Report, flags: FitFlags, terminal: Terminal): Promise<void> {
  const { out, json, allowUnconverged } = flags;
  const { estimate, input } = report;
  const succeeded = estimate.result.converged || allowUnconverged;
  const saves = out && (succeeded || !statSync(out, { throwIfNoEntry: false })?.isFile());
  if (saves) await writeOutput(out, `${JSON.stringify(encodeModel(estimate, input))}\n`);
  if (json) terminal.print([asJson(report)]);
  else terminal.print([...asSummary(report), ...(saves ? ['', `Saved the model as ${out}.`] : [])]);
  if (estimate.result.converged) return;
  const message = explainTermination(estimate.result);
  if (succeeded) return terminal.tell('warning', message);
  const kept = out && !saves ? ` ${out} is unchanged; --allow-unconverged would replace it.` : '';
  throw new Failure(EXIT.unconverged, message + kept);
}
