import { statSync } from 'node:fs';
import type { Progress } from '../core/budget.js';
import { DataError } from '../core/errors.js';
import { hostDesign } from '../glm/host-rows.js';
import { isClassifier } from '../glm/losses.js';
import { crossValidate, type Score } from '../linear/cross-validate.js';
import { Estimator } from '../linear/estimator.js';
import { holdOut, type Split } from '../linear/holdout.js';
import { measure } from '../linear/metrics.js';
import { encodeModel } from '../linear/model-file.js';
import type { EstimatorOptions } from '../linear/options.js';
import { predictRows } from '../linear/predict.js';
import { withoutEmptyColumns } from '../linear/stored-columns.js';
import type { Estimate } from '../linear/types.js';
import { counted } from '../node/counted.js';
import { ColumnFlags } from './column-flags.js';
import { DataFile } from './data-file.js';
import { chooseDevice, type Placement } from './device.js';
import type { Examples } from './examples.js';
import { COMMAND_WORDING, EXIT, explainTermination, Failure, usageError } from './failure.js';
import { crossValidates, type FitFlags, isPenalised } from './flags.js';
import { readNewData } from './new-data.js';
import { checkOutput, writeOutput } from './output-file.js';
import { asJson, asSummary, figure, type Report } from './report.js';
import type { Terminal } from './terminal.js';
import { readTrainingData, type TrainingData } from './training-data.js';

export async function fit(path: string, flags: FitFlags, terminal: Terminal): Promise<void> {
  const { out, test } = flags;
  checkFlags(path, flags);
  if (out) checkOutput(out, test ? [path, test] : [path]);
  const file = new DataFile(path, flags, terminal);
  const data = await readTrainingData(file, flags);
  const columnFlags = new ColumnFlags(flags, data.input, data.X.columns);
  const testData = test ? await readTestData(test, data, flags, terminal) : undefined;

  let report: Report;
  try {
    const split = splitRows(data, flags);
    const weights = split?.fitted ?? data.weights;
    const { X, stored } = withoutEmptyColumns(data.X, columnFlags.needed);
    const placement = await chooseDevice(X, data.input.format, flags.backend);
    const start = performance.now();
    const solution = await solve(
      { ...data, X, weights },
      { stored, ...columnFlags.optionsFor(stored) },
      placement,
      flags,
      terminal,
    );
    report = {
      ...solution,
      input: data.input,
      hasIntercept: flags.intercept,
      backend: placement.backend,
      rows: countRows(data, weights),
      seconds: (performance.now() - start) / 1000,
      metrics: split || testData ? score(solution.estimate, data, split, testData) : undefined,
    };
  } catch (error) {
    // The library refuses data with a RangeError, and knows of no file.
    if (error instanceof DataError) throw file.error(error.messageIn(COMMAND_WORDING));
    throw error instanceof RangeError ? file.error(error.message) : error;
  }
  await conclude(report, flags, terminal);
}

function checkFlags(path: string, flags: FitFlags): void {
  const { loss, huberDelta, test, out, l1, l2 } = flags;
  const refuse = (isWrong: unknown, message: string): void => {
    if (isWrong) throw usageError(message);
  };
  refuse(huberDelta && loss !== 'huber', '--huber-delta needs --loss huber.');
  refuse(
    flags.penaltyFactor && !isPenalised(flags),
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
function readTestData(
  path: string,
  { X, y, loss, input }: TrainingData,
  flags: FitFlags,
  terminal: Terminal,
): Promise<Examples> {
  const scoring = { textTarget: typeof y[0] === 'string', sampleWeight: flags.sampleWeight };
  const model = { estimate: { loss, columns: X.columns }, input };
  return readNewData(new DataFile(path, flags, terminal), model, flags, scoring);
}

function countRows({ X }: Examples, weights?: Float64Array): number {
  return weights?.filter((weight) => weight > 0).length ?? X.rows;
}

function splitRows(
  data: TrainingData,
  { holdout: fraction, seed = 0 }: FitFlags,
): Split | undefined {
  if (!fraction) return undefined;
  const { y, weights = new Float64Array(y.length).fill(1) } = data;
  const rows = countRows(data, weights);
  const heldOut = Math.round(rows * fraction);
  if (heldOut === 0 || heldOut === rows) {
    throw usageError(
      `--holdout ${fraction} of ${counted(rows, 'row')} leaves none to ${heldOut ? 'fit' : 'score'}. Give another fraction.`,
    );
  }
  return holdOut(y, weights, { fraction, seed, stratified: isClassifier(data.loss) });
}

async function solve(
  { X, y, weights, offset, loss }: TrainingData,
  columns: Pick<EstimatorOptions<never>, 'stored' | 'penaltyFactor' | 'bounds'>,
  { device, precision }: Placement,
  flags: FitFlags,
  terminal: Terminal,
): Promise<{ estimate: Estimate; scores?: Score[] }> {
  const { intercept, classWeight, huberDelta, maxIterations, maxSeconds, l2, l1 } = flags;
  const validates = crossValidates(flags);
  let iterations = 0;
  const onIteration = ({ value }: Progress): void => {
    iterations++;
    const task = validates ? 'Cross-validating' : 'Fitting';
    terminal.progress(() => `${task}: iteration ${iterations}, objective ${figure(value)}`);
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
    const estimator = new Estimator(device, design, y, options);
    if (validates) return await crossValidate(estimator, { ...flags, folds: flags.cv });
    return { estimate: await estimator.solve({ l2: Number(l2 ?? 0), l1: Number(l1 ?? 0) }) };
  } finally {
    design.dispose();
  }
}

function score(model: Estimate, data: Examples, split?: Split, test?: Examples): Report['metrics'] {
  const predictions = predictRows(model, data.X, data.offset);
  return {
    training: measure(model, predictions, data.y, split?.fitted ?? data.weights),
    holdout: split && measure(model, predictions, data.y, split.heldOut),
    test: test && measure(model, predictRows(model, test.X, test.offset), test.y, test.weights),
  };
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
