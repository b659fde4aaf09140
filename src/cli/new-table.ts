// Reads a table as that of a model's fit was read.
import { listed } from '../core/phrases.js';
import type { FileLayout, TableInput } from '../linear/input-section.js';
import { encodeNewRows, type NewRows, type Scoring } from '../linear/table-rows.js';
import { FileError, MissingColumnError } from '../node/file-error.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { columnFinder } from '../table/columns.js';
import type { Predictor } from '../table/encoding.js';
import { nameKey, positionIn } from '../table/names.js';
import type { Column, Table } from '../table/table.js';
import type { DataFile } from './data-file.js';
import { usageError } from './failure.js';
import type { SharedFlags } from './flags.js';

/** From a column's name in the model to its name or position in the file. */
type Renamer = (name: string) => string;

const REMEDY =
  'The model needs what is missing: add it, or if it has another name here, give --rename "name here=name in the model".';

export function readByName(
  file: DataFile,
  input: TableInput,
  flags: SharedFlags,
  scoring?: Scoring,
): Promise<NewRows & { hasHeader?: boolean }> {
  const wanted = wantedColumns(input, scoring);
  const layout = input.file;
  const isHeaderless = layout?.header === false;
  const read = async (): Promise<NewRows & { hasHeader?: boolean }> => {
    const placed = isHeaderless && !flags.rename ? await place(file, layout, wanted) : undefined;
    const nameInFile = placed ?? renamer(wanted, flags);
    refuseIgnored(wanted, nameInFile, flags);
    // Names that are all numbers would pass for data.
    const needsHeader = layout?.header && wanted.every(({ name }) => Number.isFinite(Number(name)));
    const options = {
      ...selection(wanted, nameInFile, flags),
      header: placed ? false : needsHeader || undefined,
    };
    const table = await readAlike(file, options, flags.decimal ? undefined : layout?.decimal);
    const findAny = columnFinder(table, file);
    const find = (name: string): Column => {
      const column = findAny(nameInFile(name));
      // A column "3" that is gone is not the third.
      if (placed || nameInFile(name) !== name || nameKey(column.name) === nameKey(name))
        return column;
      throw file.error(`there is no column '${name}'. ${REMEDY}`);
    };
    const rows = encodeNewRows(table, input, { ...flags, find, scoring }, file);
    return { ...rows, hasHeader: table.format?.hasHeader };
  };
  return isHeaderless || layout?.decimal === ',' ? file.rereading(read) : read();
}

function wantedColumns({ predictors, offset, target }: TableInput, scoring?: Scoring): Predictor[] {
  const numbers = [offset, scoring?.sampleWeight].filter((name) => name !== undefined);
  const wanted = [...predictors, ...numbers.map((name): Predictor => ({ name, kind: 'number' }))];
  if (!scoring) return wanted;
  const isText = typeof scoring.labels?.[0] === 'string';
  return [
    ...wanted,
    { name: target, ...(isText ? { kind: 'text', categories: [] } : { kind: 'number' }) },
  ];
}

function selection(
  wanted: readonly Predictor[],
  nameInFile: Renamer,
  { missing, dateOrder }: SharedFlags,
): ReadTableOptions {
  const namesOf = (kind?: string): string[] =>
    wanted.filter((column) => !kind || column.kind === kind).map(({ name }) => nameInFile(name));
  // Dates that began with the year in the fit tell nothing about the order of others.
  const orders = wanted.flatMap((column) =>
    column.kind === 'date' && column.order !== 'ymd'
      ? [[nameInFile(column.name), dateOrder ?? column.order]]
      : [],
  );
  const fills = missing !== 'error' && wanted.some(({ fill }) => fill !== undefined);
  return {
    columns: namesOf(),
    textColumns: namesOf('text'),
    numberColumns: namesOf('number'),
    dates: 'number',
    dateColumns: Object.fromEntries(orders),
    missing: fills || missing === 'drop' ? 'keep' : 'error',
  };
}

/** With the decimal mark of the fit, unless a number in this file can only have the other. */
async function readAlike(
  file: DataFile,
  options: ReadTableOptions,
  decimal: FileLayout['decimal'],
): Promise<Table> {
  if (!decimal || !file.canReadTwice) return readForModel(file, options);
  try {
    return await readForModel(file, { ...options, decimal });
  } catch (error) {
    if (!(error instanceof FileError && error.option === 'decimal')) throw error;
    const table = await readForModel(file, options);
    const [here, there] = decimal === ',' ? ['point', 'comma'] : ['comma', 'point'];
    file.note(`Read with a decimal ${here}, as line ${error.line} needs. The fit had a ${there}.`);
    return table;
  }
}

export async function readForModel(file: DataFile, options: ReadTableOptions): Promise<Table> {
  try {
    return await file.table(options, { forModel: true });
  } catch (error) {
    if (error instanceof MissingColumnError) {
      throw new FileError(error.path, `${error.problem} ${REMEDY}`, error);
    }
    if (!(error instanceof FileError && error.problem.includes('is not a date in the order')))
      throw error;
    const remedy = 'That was the order in the fit; --date-order gives another.';
    throw new FileError(error.path, `${error.problem} ${remedy}`, error);
  }
}

/**
 * Places the columns of a fit that had no header, by the width of this file. Undefined if the file
 * has a header with their names.
 */
async function place(
  file: DataFile,
  { width: fitted, targetPosition = fitted }: FileLayout,
  wanted: readonly Predictor[],
): Promise<Renamer | undefined> {
  const [{ name: first }] = wanted;
  const probe = (options: ReadTableOptions): Promise<Table> =>
    file.table({ ...options, missing: 'keep' }, { quiet: true });
  const { columns } = await probe({ header: true, columns: [first], textColumns: [first] }).catch(
    () => ({ columns: [] }),
  );
  if (columns.some(({ name }) => nameKey(name) === nameKey(first))) return undefined;
  const width = (await probe({ header: false, columns: [] })).format?.width ?? fitted;
  const positionOf = (name: string): number => (positionIn(name) ?? 0) + 1;
  const positions = wanted.map(({ name }) => positionOf(name)).sort((a, b) => a - b);
  const differs = `has ${width} columns and no names, and that of the fit had ${fitted}`;
  const remedy = '--rename "1=column 2" would take the first for the fit\'s second.';
  if (width >= fitted) {
    if (width > fitted)
      file.warn(`the table ${differs}, so the first ${fitted} are used. ${remedy}`);
    return (name) => name;
  }
  if (width === fitted - 1 && !positions.includes(targetPosition)) {
    file.note(`The table ${differs}, so it is taken to lack the target, column ${targetPosition}.`);
    return (name) => `column ${positionOf(name) - Number(positionOf(name) > targetPosition)}`;
  }
  if (width === positions.length) {
    file.note(`The table ${differs}, so it is taken to have just those that the model uses.`);
    return (name) => `column ${positions.indexOf(positionOf(name)) + 1}`;
  }
  throw file.error(
    `the table ${differs}, so it is unclear which is which. Give it the same columns, or say where they are: ${remedy}`,
  );
}

function renamer(wanted: readonly Predictor[], { rename = new Map() }: SharedFlags): Renamer {
  const keys = new Set(wanted.map(({ name }) => nameKey(name)));
  const inFile = new Map<string, string>();
  for (const [own, name] of rename) {
    if (!keys.has(nameKey(name))) {
      const names = listed(wanted.map((column) => column.name));
      throw usageError(`--rename: the model has no column '${name}'. Its columns are ${names}.`);
    }
    inFile.set(nameKey(name), own);
  }
  return (name) => inFile.get(nameKey(name)) ?? name;
}

function refuseIgnored(
  wanted: readonly Predictor[],
  nameInFile: Renamer,
  { ignore = [] }: SharedFlags,
): void {
  const ignored = new Set(ignore.map(nameKey));
  const needed = wanted.find(({ name }) => ignored.has(nameKey(nameInFile(name))));
  if (needed) throw usageError(`The model needs the column '${needed.name}'. Do not --ignore it.`);
}
