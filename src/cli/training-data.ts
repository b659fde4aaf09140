import { statSync } from 'node:fs';
import { isClassifier, type LossName } from '../glm/losses.js';
import type { Input } from '../linear/input-section.js';
import { counted } from '../node/counted.js';
import { choosePredictors, encodeRows, type Predictor, widthOf } from '../table/encoding.js';
import { nameKey } from '../table/names.js';
import type { Column, Table } from '../table/table.js';
import type { DataFile } from './data-file.js';
import {
  columnFinder,
  type Examples,
  numbersOf,
  requireLabels,
  targetsOf,
  weightsOf,
} from './examples.js';
import { usageError } from './failure.js';
import { type FitFlags, isPenalised } from './flags.js';
import { chooseFormat } from './format.js';
import { listed } from './terminal.js';

export interface TrainingData extends Examples {
  readonly loss: LossName;
  readonly input: Input;
}

/** A LIBSVM file this large is bound for a float32 backend, so it is read as float32 at once. */
const FLOAT32_BYTES = 2 ** 25;
/** With fewer rows, a column of distinct values need not be one of identifiers. */
const FEWEST_IDENTIFIERS = 20;

export async function readTrainingData(file: DataFile, flags: FitFlags): Promise<TrainingData> {
  const format = await chooseFormat(file.path, flags);
  const data = await (format === 'table' ? fromTable(file, flags) : fromLibsvm(file, flags));
  if (flags.classWeight && !isClassifier(data.loss)) {
    throw usageError('--class-weight needs --loss logistic, softmax or squared-hinge.');
  }
  return data;
}

async function fromLibsvm(file: DataFile, flags: FitFlags): Promise<TrainingData> {
  const isFloat32 = flags.backend ? flags.backend !== 'float64' : sizeOf(file) > FLOAT32_BYTES;
  const { X, labels, indexBase } = await file.libsvm({
    precision: isFloat32 ? 'float32' : 'float64',
  });
  const y = requireLabels(file, labels);
  if (X.columns === 0) throw file.error('the rows have no features. Write them as index:value.');
  const loss = flags.loss ?? lossForNumbers(file, y);
  return { X, y, loss, input: { format: 'libsvm', indexBase } };
}

function sizeOf({ path }: DataFile): number {
  try {
    return statSync(path).size;
  } catch {
    return 0;
  }
}

async function fromTable(file: DataFile, flags: FitFlags): Promise<TrainingData> {
  const table = await file.table(selection(flags));
  const find = columnFinder(file, table);
  const weight = flags.sampleWeight === undefined ? undefined : find(flags.sampleWeight);
  const offset = flags.offset === undefined ? undefined : find(flags.offset);
  const others = table.columns.filter((column) => column !== weight && column !== offset);
  const target = flags.target === undefined ? others.at(-1) : find(flags.target);
  const features = others.filter((column) => column !== target);
  if (!target || features.length === 0) {
    throw file.error(
      `there is no column to predict from, only ${listed(table.columns.map(({ name }) => name))}. If the table was misread, give its --delimiter or --format.`,
    );
  }
  if (flags.target === undefined) {
    file.terminal.note(`Predicting the last column, '${target.name}'. --target names another.`);
  }
  const loss = chooseLoss(file, target, flags.loss);
  for (const column of features) checkIdentifiers(file, table, column, flags);
  if (offset && loss === 'softmax') {
    throw usageError(
      "--offset does not work with the softmax loss: a number added to every class's margin changes nothing. Leave it out.",
    );
  }
  const predictors = predictorsOf(features, flags);
  if (!predictors.some(widthOf)) {
    const names = listed(features.map(({ name }) => name));
    throw file.error(`every row has the same ${names}. Add a column that varies.`);
  }
  return {
    X: encodeRows(predictors, features, table.rows),
    y: targetsOf(file, table, target, loss),
    weights: weight && weightsOf(file, table, weight),
    offset: offset && numbersOf(offset),
    loss,
    input: { format: 'table', target: target.name, predictors, offset: offset?.name },
  };
}

/** A text column with a penalty factor of 0 needs a reference category, as in a fit with no penalty. */
function predictorsOf(features: readonly Column[], flags: FitFlags): Predictor[] {
  const { intercept, penaltyFactor } = flags;
  const factors = new Map(
    Array.from(penaltyFactor?.named ?? [], ([name, f]) => [nameKey(name), f]),
  );
  const isFree = ({ name }: Column): boolean =>
    !isPenalised(flags) || (factors.get(nameKey(name)) ?? penaltyFactor?.rest) === 0;
  const free = choosePredictors(features.filter(isFree), { penalised: false, intercept }).reverse();
  return features.map((column) =>
    isFree(column)
      ? (free.pop() as Predictor)
      : choosePredictors([column], { penalised: true, intercept })[0],
  );
}

function selection(flags: FitFlags): Parameters<DataFile['table']>[0] {
  const {
    target,
    sampleWeight,
    offset,
    columns,
    ignore = [],
    textColumns,
    numberColumns = [],
  } = flags;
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
    textColumns,
    numberColumns: [...numberColumns, ...numeric],
  };
}

function chooseLoss(file: DataFile, target: Column, given?: LossName): LossName {
  if (target.kind === 'number') return given ?? lossForNumbers(file, target.values);
  const { name, categories, codes } = target;
  if (given && !isClassifier(given)) {
    throw file.error(
      `the target '${name}' holds text (${listed(categories, 3)}), but the ${given} loss needs numbers. Leave out --loss, or name another --target.`,
    );
  }
  if (given) return given;
  if (categories.length > Math.max(FEWEST_IDENTIFIERS, codes.length / 2)) {
    throw file.error(
      `the target '${name}' has ${counted(categories.length, 'text')} in ${counted(codes.length, 'row')}, like identifiers. Name another --target, or insist with --loss softmax.`,
    );
  }
  const loss = categories.length > 2 ? 'softmax' : 'logistic';
  file.terminal.note(
    `'${name}' has ${counted(categories.length, 'label')}, so the loss is ${loss}.`,
  );
  return loss;
}

function lossForNumbers(file: DataFile, y: Float64Array): LossName {
  const other = y.find((value) => value !== y[0]);
  if (y.length > 2 && other !== undefined && y.every((v) => v === y[0] || v === other)) {
    file.terminal.note('The loss is squared. For two classes, as here, try --loss logistic.');
  }
  return 'squared';
}

/** An indicator for each row fits any target exactly, and says nothing about new rows. */
function checkIdentifiers(file: DataFile, { rows }: Table, column: Column, flags: FitFlags): void {
  if (column.kind === 'number') return;
  const { name, categories } = column;
  const allDiffer = categories.length === rows;
  if (!allDiffer && (rows < FEWEST_IDENTIFIERS || categories.length <= rows / 2)) return;
  if (flags.textColumns?.some((given) => nameKey(given) === nameKey(name))) return;
  const problem = `column '${name}' has ${counted(categories.length, 'text')} in ${counted(rows, 'row')}, like identifiers. Leave it out with --ignore, or keep it with --text-columns.`;
  if (allDiffer && rows >= FEWEST_IDENTIFIERS && !isPenalised(flags)) throw file.error(problem);
  file.terminal.tell('warning', `${file.name}: ${problem}`);
}
