import { isMissingWord } from '../../table/categories.js';
import type { NumberColumn } from '../../table/table.js';
import { Growing } from '../growing.js';
import { hasLeadingZero, impliedMark, isBracketed, kindOf, parseNumeral } from './cells.js';
import type { ColumnReader, Reading } from './column-reader.js';
import type { Decimal } from './decimal.js';
import type { DecimalMark } from './options.js';
import { quoted, type Report } from './report.js';

const PLAIN = {
  unknown: /^-?\d+$/,
  '.': /^-?\d+(?:\.\d+)?(?:[eE][-+]?\d\d?)?$/,
  ',': /^-?\d+(?:,\d+)?(?:[eE][-+]?\d\d?)?$/,
};

/** Fewer characters than this make neither an overflow nor a rounded whole number. */
const SAFE_LENGTH = 16;

export class NumberReader implements ColumnReader {
  private readonly decimal: Decimal;
  private readonly report: Report;
  private readonly keepsMissing: boolean;
  private readonly values = new Growing(Float64Array);
  /** For the rows read before the mark was known, the power of ten that a decimal comma adds. */
  private readonly shifts = new Growing(Int8Array);
  private unit: string | undefined;
  /** The first cell with a separator of thousands, under each decimal mark. */
  private readonly grouped: Partial<Record<DecimalMark, string>> = {};
  private minusLast: string | undefined;
  private rounded: string | undefined;

  constructor(
    readonly name: string,
    readonly index: number,
    /** Whether a cell such as 007 is a number, and not a sign of identifiers. */
    private readonly allowsLeadingZeros: boolean,
    { decimal, report, options }: Reading,
  ) {
    this.decimal = decimal;
    this.report = report;
    this.keepsMissing = options.missing === 'keep';
  }

  add(cell: string, line: number): void {
    const { mark } = this.decimal;
    const value =
      this.unit === '' && PLAIN[mark ?? 'unknown'].test(cell)
        ? Number(mark === ',' ? cell.replace(',', '.') : cell)
        : this.parse(cell, line);
    if (cell.length >= SAFE_LENGTH && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      if (!Number.isFinite(value)) throw this.notNumber(cell, line);
      if (/^\d+$/.test(cell)) this.rounded ??= cell;
    }
    if (!this.allowsLeadingZeros && hasLeadingZero(cell)) {
      throw this.report.error(
        `${quoted(cell)} has a leading zero, so ${quoted(this.name)} may hold identifiers. Name it in ${this.report.option('textColumns')} or in ${this.report.option('numberColumns')}.`,
        { line, column: this.index + 1, option: 'textColumns' },
      );
    }
    this.values.push(value);
  }

  finish(mark: DecimalMark): NumberColumn {
    const values = this.values.take();
    if (mark === ',') {
      for (const [row, shift] of this.shifts.take().entries()) {
        if (shift === 0) continue;
        // Through the digits, since a product would be rounded twice.
        const [digits, power] = values[row].toExponential().split('e');
        values[row] = Number(`${digits}e${Number(power) + shift}`);
      }
    }
    const note = (text: string): void => this.report.note(`${quoted(this.name)} ${text}`);
    const grouped = this.grouped[mark];
    if (grouped) note(`has separators of thousands, as in ${quoted(grouped)}.`);
    if (this.unit === '%') note('holds percentages, read as fractions: 50% is 0.5.');
    else if (this.unit) note(`holds amounts in ${this.unit}, read without the sign.`);
    if (this.minusLast) {
      note(
        `has values such as ${quoted(this.minusLast)}, read as negative. If they are ranges, name it in ${this.report.option('textColumns')}.`,
      );
    }
    if (this.rounded) {
      note(
        `has whole numbers too long to keep exactly, such as ${quoted(this.rounded)}. If they are identifiers, name it in ${this.report.option('textColumns')}.`,
      );
    }
    const { name, index, unit } = this;
    return { kind: 'number', name, values, position: index, ...(unit && { unit }) };
  }

  private parse(cell: string, line: number): number {
    if (this.keepsMissing && isMissingWord(cell)) return Number.NaN;
    const numeral = parseNumeral(isBracketed(cell) ? `-${cell.slice(1, -1)}` : cell);
    if (!numeral) throw this.notNumber(cell, line);
    const column = this.index + 1;
    this.unit ??= numeral.unit;
    if (numeral.unit !== this.unit) {
      throw this.report.error(
        `${quoted(cell)} has ${numeral.unit || 'no unit'}, but the cells above it in ${quoted(this.name)} have ${this.unit || 'no unit'}. Write them all the same way.`,
        { line, column },
      );
    }
    if (/^\d+-$/.test(cell)) this.minusLast ??= cell;
    const implied = impliedMark(numeral);
    if (implied) this.decimal.require(implied, { cell, line, column });
    if (/[,'’]|\d\s\d/.test(cell)) this.grouped['.'] ??= cell;
    if (/[.'’]|\d\s\d/.test(cell)) this.grouped[','] ??= cell;
    const { mark } = this.decimal;
    if (mark === undefined && numeral['.'] !== numeral[',']) {
      this.decimal.doubt({ cell, line, column });
      while (this.shifts.length < this.values.length) this.shifts.push(0);
      this.shifts.push(cell.normalize('NFKC').includes(',') ? -3 : 3);
    }
    const value = numeral[mark ?? '.'];
    if (!Number.isFinite(value) || (!mark && !Number.isFinite(numeral[',']))) {
      throw this.notNumber(cell, line);
    }
    return value;
  }

  private notNumber(cell: string, line: number): Error {
    const place = { line, column: this.index + 1 };
    const kind = kindOf(cell);
    if (kind === 'missing') return missingValue(cell, this.name, place, this.report);
    const what = kind === 'number' ? 'a finite decimal number' : 'a number';
    const problem = `${quoted(cell)} is not ${what}, but ${quoted(this.name)} is a column of numbers.`;
    if (cell[0] === '#' && this.index === 0) {
      const remedy = `If such lines are comments, set ${this.report.option('comment')} to "#".`;
      return this.report.error(`${problem} ${remedy}`, { ...place, option: 'comment' });
    }
    const title =
      this.values.length === 0
        ? ` If the header is lower down, set ${this.report.option('skipLines')}.`
        : '';
    return this.report.error(
      `${problem} Correct the cell, delete the row if it is not data, or ${this.report.columnRemedy('name the column in', 'textColumns')}.${title}`,
      { ...place, option: 'textColumns' },
    );
  }
}

export function missingValue(
  cell: string,
  name: string,
  place: { line: number; column: number },
  report: Report,
): Error {
  const shown = cell === '' ? 'the cell is empty' : `the cell is ${quoted(cell)}`;
  return report.error(
    `a value of ${quoted(name)} is missing: ${shown}. Fill it in, delete the row, or ${report.columnRemedy('leave the column out with', 'ignore')}.`,
    { ...place, option: 'ignore' },
  );
}
