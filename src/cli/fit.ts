import { statSync } from 'node:fs';
import { ONE_PROCESS, total } from '../cluster/peers.js';
import type { Ranks } from '../cluster/ranks.js';
import type { Progress } from '../core/budget.js';
import { DataError } from '../core/errors.js';
import type { Rows } from '../device/rows.js';
import { hostDesign } from '../glm/host-rows.js';
import { isClassifier, type LossName } from '../glm/losses.js';
import { Estimator } from '../linear/estimator.js';
import type { Examples, TrainingData } from '../linear/examples.js';
import {
  countRows,
  crossValidates,
  fitExamples,
  type Solution,
  scoreRows,
} from '../linear/fit-examples.js';
import { HoldoutError } from '../linear/holdout.js';
import { findClassesOn } from '../linear/labels.js';
import { encodeModel } from '../linear/model-file.js';
import type { EstimatorOptions } from '../linear/options.js';
import { withoutEmptyColumnsOn } from '../linear/stored-columns.js';
import { unseenLabels, warnOfUnseen } from '../linear/table-rows.js';
import { resolveSettings } from '../solver/options.js';
import type { CheckpointFile } from './checkpoint.js';
import { ColumnFlags } from './column-flags.js';
import { DataFile } from './data-file.js';
import { chooseDevice, type Placement } from './device.js';
import { COMMAND_WORDING, EXIT, explainTermination, Failure, usageError } from './failure.js';
import { checkFlags, checkOutputs, checkSameFlags } from './fit-checks.js';
import { type FitFlags, penaltiesOf } from './flags.js';
import type { Job } from './job.js';
import { readNewData } from './new-data.js';
import { writeOutput } from './output-file.js';
import { asJson, asSummary, figure, type Report } from './report.js';
import type { Terminal } from './terminal.js';
import { readTrainingData } from './training-data.js';

/** All that is read and chosen before the clock starts. On a cluster, it has one rank's rows. */
interface Prepared {
  readonly file: DataFile;
  readonly data: TrainingData;
  readonly test?: Examples;
  /** The data's X, with only the stored columns. */
  readonly X: Rows;
  readonly columns: Pick<EstimatorOptions<never>, 'stored' | 'penaltyFactor' | 'bounds'>;
  readonly placement: Placement;
  readonly checkpoints?: CheckpointFile;
}

export async function fit(
  paths: readonly string[],
  flags: FitFlags,
  terminal: Terminal,
  job: Job,
): Promise<void> {
  const prepared = await job.run({}, async (ranks) => {
    checkFlags(paths, flags);
    if (ranks) await checkSameFlags(ranks, flags);
    if (!ranks?.rank) checkOutputs(paths, flags);
    const file = new DataFile(paths, flags, terminal);
    return inOwnWords(file, () => prepare(file, flags, ranks));
  });
  const { file, checkpoints } = prepared;
  await job.run({ maxSeconds: flags.maxSeconds }, async (ranks) => {
    const report = await inOwnWords(file, () => fitAndScore(prepared, flags, job, ranks));
    if (!ranks?.rank) await conclude(report, flags, terminal, checkpoints);
  });
}

async function inOwnWords<T>(file: DataFile, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof HoldoutError) throw usageError(error.messageIn(COMMAND_WORDING));
    // The library refuses data with a RangeError, and knows of no file.
    if (error instanceof DataError) throw file.error(error.messageIn(file.say));
    throw error instanceof RangeError ? file.error(error.message) : error;
  }
}

async function prepare(file: DataFile, flags: FitFlags, ranks?: Ranks): Promise<Prepared> {
  const data = await readTrainingData(file, flags, ranks);
  const columnFlags = new ColumnFlags(flags, data.input, data.X.columns);
  const test = flags.test
    ? await readTestData(flags.test, data, flags, file.terminal, ranks)
    : undefined;
  const { X, stored } = await withoutEmptyColumnsOn(ranks, data.X, columnFlags.needed);
  let checkpoints: CheckpointFile | undefined;
  if (ranks && flags.checkpoint) {
    const { CheckpointFile, describeProblem } = await import('./checkpoint.js');
    const problem = await describeProblem(
      ranks,
      { data, firstRow: file.firstRow },
      flags,
      columnFlags,
    );
    const { maxIterations } = resolveSettings({ maxIterations: flags.maxIterations });
    const subject = { problem, stored, maxIterations };
    checkpoints = await CheckpointFile.open(ranks, flags.checkpoint, subject, file.terminal);
  }
  const placement = await chooseDevice(X, data.input.format, flags.backend, ranks);
  const columns = { stored, ...columnFlags.optionsFor(stored) };
  return { file, data, test, X, columns, placement, checkpoints };
}

async function fitAndScore(
  prepared: Prepared,
  flags: FitFlags,
  job: Job,
  ranks?: Ranks,
): Promise<Report> {
  const { data, test, placement, checkpoints } = prepared;
  const peers = ranks ?? ONE_PROCESS;
  const backends = new Set(await peers.gather(placement.backend));
  const start = performance.now();
  const { result: solution, traffic } = await job.metered(() => solve(prepared, flags, ranks));
  const seconds = (performance.now() - start) / 1000;
  await checkpoints?.saveLast(solution);
  return {
    ...solution,
    ...(flags.mpi && { ranks: peers.size, traffic }),
    input: data.input,
    hasIntercept: flags.intercept,
    backend: [...backends].join(', '),
    rows: await total(peers, countRows(data)),
    seconds,
    metrics: await scoreRows(solution.estimate, data, test, peers),
  };
}

/** Read before the fit, so that a fault in it wastes no time. */
async function readTestData(
  path: string,
  { X, y, loss, input }: TrainingData,
  flags: FitFlags,
  terminal: Terminal,
  ranks?: Ranks,
): Promise<Examples> {
  const labels = isClassifier(loss) ? (await findClassesOn(ranks, y)).labels : undefined;
  const scoring = { loss, labels, sampleWeight: flags.sampleWeight };
  const file = new DataFile([path], flags, terminal);
  const test = await readNewData(file, { columns: X.columns, input }, flags, scoring, ranks);
  if (labels) {
    const unseen = await (ranks ?? ONE_PROCESS).gather(unseenLabels(test.y, labels));
    warnOfUnseen(unseen, labels, file);
  }
  return test;
}

async function solve(
  { file, data, X, columns, placement, checkpoints }: Prepared,
  flags: FitFlags,
  ranks?: Ranks,
): Promise<Solution> {
  const { device, precision } = placement;
  const { y, weights, offset } = data;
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
    ...(ranks && { ranks, checkpoints, ...ranks.limits }),
  };
  const design = hostDesign(X, device);
  try {
    const estimator = await Estimator.create(device, design, y, options);
    return await fitExamples(estimator, { ...data, X }, penalties, file);
  } finally {
    design.dispose();
  }
}

/** Saves before printing, since a closed pipe ends the process. */
async function conclude(
  report: Report,
  flags: FitFlags,
  terminal: Terminal,
  checkpoints?: CheckpointFile,
): Promise<void> {
  const { out, json, allowUnconverged } = flags;
  const { estimate, input } = report;
  const succeeded = estimate.result.converged || allowUnconverged;
  const saves = out && (succeeded || !statSync(out, { throwIfNoEntry: false })?.isFile());
  if (saves) await writeOutput(out, `${JSON.stringify(encodeModel(estimate, input))}\n`);
  if (json) terminal.print([asJson(report)]);
  else terminal.print([...asSummary(report), ...(saves ? ['', `Saved the model as ${out}.`] : [])]);
  if (estimate.result.converged) return checkpoints?.remove(out);
  const message = explainTermination(estimate.result, checkpoints?.savedAs);
  if (succeeded) return terminal.tell('warning', message);
  const kept = out && !saves ? ` ${out} is unchanged; --allow-unconverged would replace it.` : '';
  throw new Failure(EXIT.unconverged, message + kept);
}
