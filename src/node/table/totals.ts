import type { Column } from '../../table/table.js';
import { quoted, type Report } from './report.js';
import type { Row } from './rows.js';

const LABEL =
  /^((grand |sub-?)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|suma|summa|итого|合計|合计|all|average|mean)\s?:?$/i;

/** Totals are often rounded for display. */
const TOLERANCE = 1e-3;
const FEWEST_ROWS_WITHOUT_LABEL = 5;

/** Refuses a last row that is labelled as a total and adds up, and notes one that does only one. */
export function checkTotals(last: Row, columns: readonly Column[], report: Report): void {
  const numbers = columns.flatMap((column) =>
    column.kind === 'number' && !column.date ? [column.values] : [],
  );
  const summed = numbers.filter(endsInSum).length;
  const { cells, line } = last;
  const label = cells.findIndex((cell) => LABEL.test(cell));
  if (label >= 0 && summed > 0) {
    throw report.error(
      `this row, ${quoted(cells[label])}, holds the totals of the rows above it and is not data. Delete it.`,
      { line, column: label + 1 },
    );
  }
  const allSummed =
    summed > 1 && summed === numbers.length && numbers[0].length >= FEWEST_ROWS_WITHOUT_LABEL;
  if (label >= 0 || allSummed) {
    report.note(`Line ${line} was read as data, but looks like a summary: ${quoted(last.text)}.`);
  }
}

/** The likely cause when a row that starts with "Total" cannot be read. */
export function brokenTotals({ cells, line }: Row, report: Report): Error | undefined {
  const label = cells.findIndex((cell) => cell !== '');
  if (!/total|sum/i.test(cells[label]) || !LABEL.test(cells[label])) return;
  return report.error(
    `this row, ${quoted(cells[label])}, looks like totals and does not fit the columns. Delete it.`,
    { line, column: label + 1 },
  );
}

function endsInSum(values: Float64Array): boolean {
  const last = values[values.length - 1];
  let sum = 0;
  for (let row = 0; row < values.length - 1; row++) sum += values[row] || 0;
  return values.length > 2 && last !== 0 && Math.abs(sum - last) <= TOLERANCE * Math.abs(last);
}
