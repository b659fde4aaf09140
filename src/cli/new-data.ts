import type { Ranks } from '../cluster/ranks.js';
import { counted, listed } from '../core/phrases.js';
import type { Input } from '../linear/input-section.js';
import type { NewRows, Scoring } from '../linear/table-rows.js';
import { columnFinder, takeRows } from '../table/columns.js';
import { encodeRows, type Predictor } from '../table/encoding.js';
import type { Column } from '../table/table.js';
import type { DataFile } from './data-file.js';
import type { PredictFlags } from './flags.js';
import { readByName, readForModel } from './new-table.js';
import { requireLabels } from './training-data.js';

export interface Model {
  readonly columns: number;
  /** Absent from a model that `fitLinear` fitted. */
  readonly input?: Input;
}

export interface NewData extends NewRows {
  /** The columns of --keep. */
  readonly carried?: readonly Column[];
}

/** Reads a file into the columns that a model was fitted on. `y` is for `scoring` only. */
export async function readNewData(
  file: DataFile,
  { columns, input }: Model,
  flags: PredictFlags,
  scoring?: Scoring,
  ranks?: Ranks,
): Promise<NewData> {
  const format = await file.format(input?.format, ranks);
  if (format === 'table') {
    if (input?.format === 'table') {
      return withCarried(file, flags, () => readByName(file, input, flags, scoring));
    }
    if (!scoring) return withCarried(file, flags, () => byPosition(file, columns, flags));
  } else if (input?.format !== 'table') {
    const { X, labels, indexBase } = await file.libsvm(
      { indexBase: input?.indexBase, columns },
      ranks,
    );
    if (!input && flags.indexBase === undefined) {
      file.terminal.note(
        `Took index ${indexBase} for the first column. --index-base changes that.`,
      );
    }
    return { X, y: scoring ? requireLabels(file, X, labels) : [] };
  }
  const [is, needed] = format === 'table' ? ['a table', 'LIBSVM'] : ['LIBSVM', 'a table'];
  throw file.error(`this is ${is}, but the model's data was ${needed}. Give the same --format.`);
}

/** Reads the kept columns again, as text, so that their cells stay as they were written. */
function withCarried(
  file: DataFile,
  { keep }: PredictFlags,
  read: () => Promise<NewRows & { hasHeader?: boolean }>,
): Promise<NewData> {
  if (!keep) return read();
  return file.rereading(async () => {
    const rows = await read();
    const table = await file.table(
      { columns: keep, textColumns: keep, missing: 'keep', header: rows.hasHeader },
      { quiet: true },
    );
    const find = columnFinder(table, file);
    return { ...rows, carried: keep.map((name) => takeRows(find(name), rows.kept)) };
  });
}

/** For a model that knows no names. */
async function byPosition(file: DataFile, width: number, flags: PredictFlags): Promise<NewRows> {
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
