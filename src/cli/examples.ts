import type { Rows } from '../device/rows.js';
import { type GlmLoss, LOSSES } from '../glm/losses.js';
import type { Label } from '../linear/types.js';
import { nameKey } from '../table/names.js';
import type { Column, Table } from '../table/table.js';
import type { DataFile } from './data-file.js';
import { listed } from './terminal.js';

/** Rows with their targets. */
export interface Examples {
  readonly X: Rows;
  readonly y: ArrayLike<Label>;
  readonly weights?: Float64Array;
  readonly offset?: Float64Array;
}

/** Finds a table's columns by name, whatever their letter case and spacing. */
export function columnFinder(file: DataFile, { columns }: Table): (name: string) => Column {
  const byKey = new Map(columns.map((column) => [nameKey(column.name), column]));
  return (name) => {
    const column = byKey.get(nameKey(name));
    if (column) return column;
    const names = listed(columns.map((other) => other.name));
    throw file.error(`there is no column '${name}'. The columns are ${names}.`);
  };
}

export function targetsOf(
  file: DataFile,
  table: Table,
  column: Column,
  loss: GlmLoss['name'],
): Examples['y'] {
  if (column.kind === 'text') return Array.from(column.codes, (code) => column.categories[code]);
  if (LOSSES[loss].target === 'count') {
    refuseNegative(file, table, column, `the ${loss} loss needs counts`);
  }
  return column.values;
}

export function weightsOf(file: DataFile, table: Table, column: Column): Float64Array {
  refuseNegative(file, table, column, '--sample-weight needs weights');
  return numbersOf(column);
}

/** Of a column that was read as numbers. */
export function numbersOf(column: Column): Float64Array {
  return (column as { values: Float64Array }).values;
}

function refuseNegative(file: DataFile, table: Table, column: Column, need: string): void {
  const row = column.kind === 'number' ? column.values.findIndex((value) => value < 0) : 0;
  if (row < 0) return;
  const value = column.kind === 'number' ? column.values[row] : 'text';
  throw file.error(
    `column '${column.name}' holds ${value}, but ${need} of 0 or more. Correct it, or choose another column.`,
    table.lines[row],
  );
}

export function requireLabels(file: DataFile, labels: Float64Array): Float64Array {
  if (labels.length > 0) return labels;
  throw file.error('the rows have no labels. Start each line with one, as in "+1 3:0.5".');
}
