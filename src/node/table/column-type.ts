import { isMissingWord } from '../../table/categories.js';
import { DATE_ORDERS, detectDates } from '../../table/dates.js';
import type { Column } from '../../table/table.js';
import { Growing } from '../growing.js';
import { areCodes, detached, hasLeadingZero, mostlyNumbers } from './cells.js';
import type { ColumnReader, Reading } from './column-reader.js';
import { DateReader } from './date-reader.js';
import { NumberReader } from './number-reader.js';
import type { DecimalMark } from './options.js';
import { quoted } from './report.js';
import type { Selected } from './select.js';
import { TextReader } from './text-reader.js';

/** Among missing cells, a column's type waits for this many values. */
const FEWEST_VALUES = 100;

/** The reader for a column whose first cells are `sample`. */
export function readerFor(
  column: Selected,
  sample: readonly string[],
  reading: Reading,
): ColumnReader {
  const { name, index, forced } = column;
  if (forced === 'number') return new NumberReader(name, index, true, reading);
  if (forced === 'text') return new TextReader(name, index, 'option', reading);
  if (forced) return new DateReader(name, index, [forced], reading);
  if (reading.options.missing !== 'keep') return inferred(column, sample, reading);
  const values = sample.filter((cell) => !isMissingWord(cell));
  return values.length < Math.min(FEWEST_VALUES, sample.length)
    ? new WaitingReader(column, reading)
    : inferred(column, values, reading);
}

function inferred(
  { name, index }: Selected,
  cells: readonly string[],
  reading: Reading,
): ColumnReader {
  const { options, report } = reading;
  if (cells.length > 0 && !mostlyNumbers(cells)) {
    return options.dates === 'number' && detectDates(cells)
      ? new DateReader(name, index, DATE_ORDERS, reading)
      : new TextReader(name, index, 'words', reading);
  }
  if (areCodes(cells)) return new TextReader(name, index, 'codes', reading);
  const whole = cells.every((cell) => /^\d+$/.test(cell));
  const padded = whole ? cells.find(hasLeadingZero) : undefined;
  if (!padded) return new NumberReader(name, index, !whole, reading);
  report.note(
    `${quoted(name)} is text, since ${quoted(padded)} has a leading zero. If it holds quantities, name it in ${report.option('numberColumns')}.`,
  );
  return new TextReader(name, index, 'leading zeros', reading);
}

/** Holds the cells of a mostly missing column until its values show the type. With none, it is NaN. */
class WaitingReader implements ColumnReader {
  readonly index: number;
  private codes = new Growing(Int32Array);
  private readonly codeOf = new Map<string, number>();
  private readonly values: string[] = [];
  private reader: ColumnReader | undefined;

  constructor(
    private readonly column: Selected,
    private readonly reading: Reading,
  ) {
    this.index = column.index;
  }

  add(cell: string, line: number): void {
    if (this.reader) {
      this.reader.add(cell, line);
      return;
    }
    const { codeOf, values } = this;
    if (!codeOf.has(cell)) codeOf.set(detached(cell), codeOf.size);
    this.codes.push(codeOf.get(cell) ?? 0);
    if (!isMissingWord(cell)) values.push(detached(cell));
    if (values.length >= FEWEST_VALUES || codeOf.size > 2 * FEWEST_VALUES) this.flush();
  }

  flush(): ColumnReader {
    if (this.reader) return this.reader;
    const reader = inferred(this.column, this.values, this.reading);
    const cells = [...this.codeOf.keys()];
    const { codes, reading } = this;
    for (let row = 0; row < codes.length; row++) {
      reader.add(cells[codes.at(row)], reading.lines.at(row));
    }
    this.codes = new Growing(Int32Array);
    this.reader = reader;
    return reader;
  }

  finish(mark: DecimalMark): Column {
    return this.flush().finish(mark);
  }
}
