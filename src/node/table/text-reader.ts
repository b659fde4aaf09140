import { counted } from '../../core/phrases.js';
import { categoryKey } from '../../table/categories.js';
import { nameKey } from '../../table/names.js';
import type { TextColumn } from '../../table/table.js';
import { Growing } from '../growing.js';
import {
  MAX_COLUMN_CATEGORIES,
  MAX_TABLE_CATEGORIES,
  MAX_TABLE_CATEGORY_CHARACTERS,
} from '../limits.js';
import { detached, isDate, isQuantity, kindOf } from './cells.js';
import type { ColumnReader, Reading } from './column-reader.js';
import { missingValue } from './number-reader.js';
import { listed, quoted, type Report } from './report.js';

export class TextReader implements ColumnReader {
  private readonly report: Report;
  private readonly codes = new Growing(Int32Array);
  private readonly codeOf = new Map<string, number>();

  constructor(
    readonly name: string,
    readonly index: number,
    /** Why the column is text. Later rows may belie what the first ones suggest. */
    private readonly reason: 'option' | 'words' | 'codes' | 'leading zeros',
    private readonly reading: Reading,
  ) {
    this.report = reading.report;
  }

  add(cell: string, line: number): void {
    this.codes.push(this.codeOf.get(cell) ?? this.admit(cell.normalize('NFC'), line));
  }

  finish(): TextColumn {
    const seen = [...this.codeOf.keys()];
    const codes = this.codes.take();
    if (this.reason !== 'option') this.review(seen, codes);
    const order = seen.map((_, code) => code).sort((a, b) => byCodePoint(seen[a], seen[b]));
    const rank = new Int32Array(order.length);
    for (const [position, code] of order.entries()) rank[code] = position;
    for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) codes[row] = rank[codes[row]];
    return {
      kind: 'text',
      name: this.name,
      categories: order.map((code) => seen[code]),
      codes,
      position: this.index,
    };
  }

  private admit(category: string, line: number): number {
    if (category === '' && this.reading.options.missing === 'keep') return -1;
    const known = this.codeOf.get(category);
    if (known !== undefined) return known;
    const place = { line, column: this.index + 1 };
    if (category === '') throw missingValue(category, this.name, place, this.report);
    const code = this.codeOf.size;
    const check = (count: number, limit: number, noun: string, scope: string): void => {
      if (count <= limit) return;
      throw this.report.error(
        `${quoted(this.name)} goes past the limit of ${counted(limit, noun)} in ${scope}. If it holds identifiers or free text, leave it out with ${this.report.option('ignore')}.`,
        { ...place, option: 'ignore' },
      );
    };
    this.reading.held.categories++;
    this.reading.held.characters += category.length;
    check(code + 1, MAX_COLUMN_CATEGORIES, 'distinct value', 'a text column');
    check(this.reading.held.categories, MAX_TABLE_CATEGORIES, 'distinct value', 'all text columns');
    check(
      this.reading.held.characters,
      MAX_TABLE_CATEGORY_CHARACTERS,
      'character',
      'distinct values',
    );
    this.codeOf.set(detached(category), code);
    return code;
  }

  /** Refuses a column that proved to be mostly numbers, and notes what may not be meant as text. */
  private review(seen: readonly string[], codes: Int32Array): void {
    const name = quoted(this.name);
    const kinds = seen.map(kindOf);
    const count = { number: 0, missing: 0, word: 0 };
    for (const code of codes) if (code >= 0) count[kinds[code]]++;
    if (this.reason === 'words' && count.number >= count.word) {
      const keepsMissing = this.reading.options.missing === 'keep';
      const row = Math.max(
        0,
        codes.findIndex(
          (code) => kinds[code] === 'word' || (!keepsMissing && kinds[code] === 'missing'),
        ),
      );
      const cell = seen[codes[row]];
      const place = { line: this.reading.lines.at(row), column: this.index + 1 };
      if (kindOf(cell) === 'missing') throw missingValue(cell, this.name, place, this.report);
      throw this.report.error(
        `${quoted(cell)} is not a number, but most values of ${name} are. Correct the cell, or ${this.report.columnRemedy('name the column in', 'textColumns')}.`,
        { ...place, option: 'textColumns' },
      );
    }
    const note = (text: string): void => this.report.note(`${name} ${text}`);
    const of = (kind: string): string => listed(seen.filter((_, code) => kinds[code] === kind));
    if (count.number > 0 && this.reason === 'words') {
      note(`is mostly text, so its numbers are categories: ${of('number')}.`);
    }
    if (this.reason === 'codes')
      note(`has words among its numbers, so all are categories: ${of('word')}.`);
    if (count.missing > 0) note(`is text, so these are categories, not gaps: ${of('missing')}.`);
    if (seen.every(isDate)) {
      note('holds dates or times, which were read as text.');
    } else if (seen.every(isQuantity)) {
      note(`is text, as in ${quoted(seen[0])}. If it holds quantities, remove their units.`);
    }
    const spellings = new Map<string, string>();
    for (const category of seen) {
      const key = nameKey(category.endsWith('.') ? category.slice(0, -1) : category);
      const other = spellings.get(key);
      // A fit takes the spellings of one boolean as one category.
      if (other !== undefined && categoryKey(other) !== categoryKey(category)) {
        note(`has both ${quoted(other)} and ${quoted(category)}, which are separate categories.`);
        return;
      }
      spellings.set(key, category);
    }
  }
}

/** Unlike `<`, which puts surrogate pairs before U+E000 to U+FFFF. */
function byCodePoint(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) - (b.codePointAt(i) ?? -1);
}
