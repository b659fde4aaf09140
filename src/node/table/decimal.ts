import { impliedMark, parseNumeral } from './cells.js';
import type { DecimalMark } from './options.js';
import { quoted, type Report } from './report.js';

export interface Sighting {
  readonly cell: string;
  readonly line: number;
  readonly column: number;
}

const MARK_NAMES = { '.': 'point', ',': 'comma' };

/** A file's one decimal mark. It is unknown until a number can be read in only one way. */
export class Decimal {
  mark: DecimalMark | undefined;
  private proof: Sighting | undefined;
  /** For each mark, the first cell such as 1,234 that it leaves in doubt. */
  private readonly doubts: Partial<Record<DecimalMark, Sighting>> = {};

  constructor(
    given: DecimalMark | undefined,
    private readonly delimiter: string,
    private readonly report: Report,
  ) {
    this.mark = given;
  }

  require(mark: DecimalMark, sighting: Sighting): void {
    if (this.mark === mark) return;
    const { cell, line, column } = sighting;
    if (this.mark === undefined) {
      this.mark = mark;
      this.proof = sighting;
      if (mark === '.') return;
      this.report.note(`Numbers have a decimal comma, as in ${quoted(cell)} on line ${line}.`);
      return;
    }
    const reason = this.proof
      ? `${quoted(this.proof.cell)} on line ${this.proof.line} has one`
      : `${this.report.option('decimal')} asks for one`;
    throw this.report.error(
      `${quoted(cell)} is not a number with a decimal ${MARK_NAMES[this.mark]}, and ${reason}. Write all numbers the same way, or ${this.report.columnRemedy('name this column in', 'textColumns')}.`,
      { line, column, option: this.proof ? 'textColumns' : 'decimal' },
    );
  }

  doubt(sighting: Sighting): void {
    this.doubts[sighting.cell.includes(',') ? ',' : '.'] ??= sighting;
  }

  /** The mark at the end of the file. Cells of columns that were not read may still tell it. */
  settle(unread: readonly string[]): DecimalMark {
    const doubt = this.doubts[','] ?? this.doubts['.'];
    if (!doubt) return this.mark ?? '.';
    const implied = new Set(unread.map(parseNumeral).map((each) => each && impliedMark(each)));
    implied.delete(undefined);
    if (implied.size === 1) this.mark ??= [...implied][0];
    let { mark } = this;
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    if (!this.doubts[','] && this.delimiter !== ';') mark ??= '.';
    const { cell, line, column } = doubt;
    const numeral = parseNumeral(cell);
    if (mark === undefined) {
      throw this.report.error(
        `${quoted(cell)} could be ${numeral?.['.']} or ${numeral?.[',']}. Set ${this.report.option('decimal')} to "." for the first, or to "," for the second.`,
        { line, column, option: 'decimal' },
      );
    }
    if (!this.mark && this.delimiter !== ',') {
      this.report.note(
        `Read ${quoted(cell)} on line ${line} with a decimal point. If it marks thousands, set ${this.report.option('decimal')} to ",".`,
      );
    }
    return mark;
  }
}
