import type { Ranks } from '../cluster/ranks.js';
import type { Rows } from '../device/rows.js';
import { isClassifier } from '../glm/losses.js';
import { lossForNumbers, type TrainingData } from '../linear/examples.js';
import { isPenalised } from '../linear/fit-examples.js';
import { splitRowsOn } from '../linear/holdout.js';
import { readerNotes, trainingData } from '../linear/table-training.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { nameKey } from '../table/names.js';
import type { DataFile } from './data-file.js';
import { usageError } from './failure.js';
import { type FitFlags, penaltiesOf } from './flags.js';

/** A LIBSVM file this large is bound for a float32 backend, so it is read as float32 at once. */
const FLOAT32_BYTES = 2 ** 25;

/** This rank's part of the rows. */
export async function readTrainingData(
  file: DataFile,
  flags: FitFlags,
  ranks?: Ranks,
): Promise<TrainingData> {
  const format = await file.format(undefined, ranks);
  if (format === 'table' && ranks && ranks.size > 1) {
    throw usageError(
      `The ranks cannot divide ${file.name}, as it is a table. Fit it in one process, or save it as LIBSVM.`,
    );
  }
  const data = await (format === 'table' ? fromTable(file, flags) : fromLibsvm(file, flags, ranks));
  if (flags.classWeight && !isClassifier(data.loss)) {
    throw usageError('--class-weight needs --loss logistic, softmax or squared-hinge.');
  }
  if (data.offset && data.loss === 'softmax') {
    throw usageError(
      "--offset does not work with the softmax loss: a number added to every class's margin changes nothing. Leave it out.",
    );
  }
  return data;
}

async function fromLibsvm(file: DataFile, flags: FitFlags, ranks?: Ranks): Promise<TrainingData> {
  const isLarge = file.bytes > FLOAT32_BYTES;
  const isFloat32 = flags.backend ? flags.backend !== 'float64' : isLarge;
  const precision = isFloat32 ? 'float32' : 'float64';
  const { X, labels, indexBase } = await file.libsvm({ precision }, ranks);
  const y = requireLabels(file, X, labels);
  if (X.columns === 0) throw file.error('the rows have no features. Write them as index:value.');
  const loss = flags.loss ?? lossForNumbers(ranks ? await someTargets(ranks, y) : y, file);
  const split = await splitRowsOn(ranks, { y, loss }, flags);
  return { X, y, loss, ...split, input: { format: 'libsvm', indexBase } };
}

/** Up to three from each rank, which differ if they can: enough to tell whether there are just two values. */
async function someTargets(ranks: Ranks, y: Float64Array): Promise<Float64Array> {
  const second = y.find((value) => value !== y[0]) ?? y[0];
  const third = y.find((value) => value !== y[0] && value !== second) ?? y[0];
  return Float64Array.from((await ranks.gather([y[0], second, third].slice(0, y.length))).flat());
}

export function requireLabels(file: DataFile, X: Rows, labels: Float64Array): Float64Array {
  if (labels.length === X.rows) return labels;
  throw file.error('the rows have no labels. Start each line with one, as in "+1 3:0.5".');
}

async function fromTable(file: DataFile, flags: FitFlags): Promise<TrainingData> {
  const table = await file.table(selection(flags), { quiet: true });
  for (const note of readerNotes(table)) file.note(note);
  const { named = [], rest } = flags.penaltyFactor ?? {};
  const factors = new Map(Array.from(named, ([name, factor]) => [nameKey(name), factor]));
  const isFree = (name: string): boolean => (factors.get(nameKey(name)) ?? rest) === 0;
  return trainingData(
    table,
    {
      ...flags,
      areNamesChecked: true,
      isPenalised: (name) => isPenalised(penaltiesOf(flags)) && !(name && isFree(name)),
    },
    file,
  );
}

function selection(flags: FitFlags): ReadTableOptions {
  const { target, sampleWeight, offset, columns, ignore = [], numberColumns = [] } = flags;
  if (columns && target === undefined) throw usageError('--columns needs --target. Give both.');
  const numeric = [sampleWeight, offset].filter((name) => name !== undefined);
  const roles = target === undefined ? numeric : [target, ...numeric];
  const taken = [...roles, ...ignore].map(nameKey);
  const twice = roles.find((name, place) => taken.includes(nameKey(name), place + 1));
  if (twice !== undefined) {
    throw usageError(
      `Name '${twice}' in only one of --target, --sample-weight, --offset and --ignore.`,
    );
  }
  return {
    columns: columns && [...columns, ...roles],
    ignore,
    textColumns: flags.textColumns,
    numberColumns: [...numberColumns, ...numeric],
    missing: flags.missing === 'error' ? 'error' : 'keep',
    dates: 'number',
  };
}
