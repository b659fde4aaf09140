import type { Input, TableInput } from '../linear/input-section.js';
import type { Estimate } from '../linear/types.js';
import { counted } from '../node/counted.js';
import { FileError, MissingColumnError } from '../node/file-error.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { encodeRows, type Predictor } from '../table/encoding.js';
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
import type { SharedFlags } from './flags.js';
import { chooseFormat } from './format.js';
import { listed } from './terminal.js';

export interface Model {
  readonly estimate: Pick<Estimate, 'loss' | 'columns'>;
  /** Absent from a model that the library saved. */
  readonly input?: Input;
}

/** Asks for the rows' targets too, so that they can be scored. */
export interface Scoring {
  readonly textTarget: boolean;
  readonly sampleWeight?: string;
}

type Wanted = Pick<Predictor, 'name' | 'kind'>;

/** Reads a file into the columns that a model was fitted on. `y` is for `scoring` only. */
export async function readNewData(
  file: DataFile,
  { estimate, input }: Model,
  flags: SharedFlags,
  scoring?: Scoring,
): Promise<Examples> {
  const format = await chooseFormat(file.path, flags, input?.format);
  if (format === 'table') {
    if (input?.format === 'table') return byName(file, input, estimate.loss, flags, scoring);
    if (!scoring) return byPosition(file, estimate.columns, flags);
  } else if (input?.format !== 'table') {
    const { X, labels, indexBase } = await file.libsvm({
      indexBase: input?.indexBase,
      columns: estimate.columns,
    });
    if (!input && flags.indexBase === undefined) {
      file.terminal.note(
        `Took index ${indexBase} for the first column. --index-base changes that.`,
      );
    }
    return { X, y: scoring ? requireLabels(file, labels) : [] };
  }
  const [is, needed] = format === 'table' ? ['a table', 'LIBSVM'] : ['LIBSVM', 'a table'];
  throw file.error(`this is ${is}, but the model's data was ${needed}. Give the same --format.`);
}

async function byName(
  file: DataFile,
  { target, predictors, offset }: TableInput,
  loss: Estimate['loss'],
  flags: SharedFlags,
  scoring?: Scoring,
): Promise<Examples> {
  const wanted: Wanted[] = [...predictors];
  if (offset !== undefined) wanted.push({ name: offset, kind: 'number' });
  if (scoring) wanted.push({ name: target, kind: scoring.textTarget ? 'text' : 'number' });
  if (scoring?.sampleWeight) wanted.push({ name: scoring.sampleWeight, kind: 'number' });
  const nameInFile = renamer(wanted, flags);
  const namesOf = (kind?: string): string[] =>
    wanted.filter((column) => !kind || column.kind === kind).map(({ name }) => nameInFile(name));
  const table = await readForModel(file, {
    columns: namesOf(),
    textColumns: namesOf('text'),
    numberColumns: namesOf('number'),
  });
  const findInFile = columnFinder(file, table);
  const find = (name: string): Column => findInFile(nameInFile(name));
  const columns = predictors.map(({ name }) => find(name));
  for (const [j, column] of columns.entries()) checkSeen(file, table, column, predictors[j], flags);
  return {
    X: encodeRows(predictors, columns, table.rows),
    offset: offset === undefined ? undefined : numbersOf(find(offset)),
    y: scoring ? targetsOf(file, table, find(target), loss) : [],
    weights: scoring?.sampleWeight ? weightsOf(file, table, find(scoring.sampleWeight)) : undefined,
  };
}

function renamer(
  wanted: readonly Wanted[],
  { rename = new Map(), ignore = [] }: SharedFlags,
): (name: string) => string {
  const keys = new Set(wanted.map(({ name }) => nameKey(name)));
  const inFile = new Map<string, string>();
  for (const [own, name] of rename) {
    if (!keys.has(nameKey(name))) {
      const names = listed(wanted.map((column) => column.name));
      throw usageError(`--rename: the model has no column '${name}'. Its columns are ${names}.`);
    }
    inFile.set(nameKey(name), own);
  }
  const nameInFile = (name: string): string => inFile.get(nameKey(name)) ?? name;
  const ignored = new Set(ignore.map(nameKey));
  const needed = wanted.find(({ name }) => ignored.has(nameKey(nameInFile(name))));
  if (needed) throw usageError(`The model needs the column '${needed.name}'. Do not --ignore it.`);
  return nameInFile;
}

async function readForModel(file: DataFile, selection: ReadTableOptions): Promise<Table> {
  try {
    return await file.table(selection, { forModel: true });
  } catch (error) {
    if (!(error instanceof MissingColumnError)) throw error;
    const remedy =
      'The model needs what is missing: add it, or if it has another name here, give --rename "name here=name in the model".';
    throw new FileError(error.path, `${error.problem} ${remedy}`, error);
  }
}

function checkSeen(
  file: DataFile,
  { lines }: Table,
  column: Column,
  predictor: Predictor,
  { allowUnseen }: SharedFlags,
): void {
  if (column.kind !== 'text' || predictor.kind !== 'text') return;
  const { reference, categories } = predictor;
  const known = new Set(reference === undefined ? categories : [reference, ...categories]);
  const isUnseen = column.categories.map((category) => !known.has(category));
  const row = column.codes.findIndex((code) => isUnseen[code]);
  if (row < 0) return;
  const outcome = reference === undefined ? 'no weight' : `the weight of '${reference}'`;
  if (!allowUnseen) {
    throw file.error(
      `column '${column.name}' holds '${column.categories[column.codes[row]]}', and the fit saw only ${listed([...known])}. Correct it, or give it ${outcome} with --allow-unseen.`,
      lines[row],
    );
  }
  const rows = counted(column.codes.filter((code) => isUnseen[code]).length, 'row');
  const unseen = listed(column.categories.filter((_, code) => isUnseen[code]));
  file.terminal.note(
    `${file.name}: '${column.name}' is unseen in ${rows} (${unseen}): ${outcome}.`,
  );
}

/** For a model that knows no names. */
async function byPosition(file: DataFile, width: number, flags: SharedFlags): Promise<Examples> {
  const { columns, rows } = await readForModel(file, { ignore: flags.ignore });
  const names = listed(columns.map(({ name }) => name));
  const text = columns.find(({ kind }) => kind === 'text');
  if (text || columns.length !== width) {
    const found = text ? `'${text.name}' holds text` : `there are ${columns.length}: ${names}`;
    throw file.error(
      `the model takes ${counted(width, 'column')} of numbers in order, but ${found}. Leave out any others with --ignore.`,
    );
  }
  file.terminal.note(`The model has no column names, so these are taken in order: ${names}.`);
  const predictors = columns.map(({ name }): Predictor => ({ name, kind: 'number' }));
  return { X: encodeRows(predictors, columns, rows), y: [] };
}
