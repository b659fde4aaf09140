import { isMissingWord } from '../../table/categories.js';
import { DateEvidence, type DateOrder } from '../../table/dates.js';
import type { NumberColumn } from '../../table/table.js';
import { Growing } from '../growing.js';
import type { ColumnReader, Reading } from './column-reader.js';
import { missingValue } from './number-reader.js';
import { quoted } from './report.js';

/** Reads dates as days since 1970, in every order that the cells so far allow. */
export class DateReader implements ColumnReader {
  private readonly evidence: DateEvidence;
  private candidates: { order: DateOrder; values: Growing<Float64Array> }[];
  /** The first rows, as long as they read the same in every order. */
  private readonly agreed = new Growing(Float64Array);
  private firstLine: number | undefined;

  constructor(
    readonly name: string,
    readonly index: number,
    orders: readonly DateOrder[],
    private readonly reading: Reading,
  ) {
    this.evidence = new DateEvidence(orders);
    this.candidates = orders.map((order) => ({ order, values: new Growing(Float64Array) }));
  }

  add(cell: string, line: number): void {
    const { evidence } = this;
    const readings = evidence.add(cell);
    if (readings) this.firstLine ??= line;
    else this.checkMissing(cell, line);
    if (evidence.orders.length < this.candidates.length) {
      const dropped = this.candidates.length - evidence.orders.length;
      this.reading.held.cells -= dropped * this.candidates[0].values.length;
      this.candidates = this.candidates.filter(({ order }) => evidence.orders.includes(order));
    }
    const { candidates } = this;
    const days = candidates.map(({ order }) => readings?.[order] ?? Number.NaN);
    if (candidates[0].values.length === 0 && days.every((each) => Object.is(each, days[0]))) {
      this.agreed.push(days[0]);
      return;
    }
    for (const [i, { values }] of candidates.entries()) values.push(days[i]);
    this.reading.held.cells += candidates.length - 1;
  }

  finish(): NumberColumn {
    const { name, index, candidates } = this;
    const { report, options } = this.reading;
    const verdict = this.evidence.verdict();
    const find = (wanted?: string): (typeof candidates)[0] | undefined =>
      candidates.find(({ order }) => order === wanted);
    const chosen = find(options.dateOrder) ?? find(verdict?.order);
    if (verdict?.order === 'ambiguous' && !chosen) {
      const orders = candidates.map(({ order }) => `"${order}"`).join(' or ');
      throw report.error(
        `the dates of ${quoted(name)}, such as ${quoted(verdict.example)}, do not show which number is the day. Set ${report.option('dateOrder')} to ${orders}.`,
        { line: this.firstLine, column: index + 1, option: 'dateOrder' },
      );
    }
    const { order, values } = chosen ?? candidates[0];
    this.agreed.append(values.take());
    return { kind: 'number', name, values: this.agreed.take(), position: index, date: order };
  }

  private checkMissing(cell: string, line: number): void {
    const { report, options } = this.reading;
    const place = { line, column: this.index + 1 };
    if (isMissingWord(cell)) {
      if (options.missing === 'keep') return;
      throw missingValue(cell, this.name, place, report);
    }
    const orders = this.evidence.orders;
    const order = orders.length === 1 ? ` in the order ${orders[0]}` : '';
    throw report.error(
      `${quoted(cell)} is not a date${order}, but ${quoted(this.name)} is a column of such dates. Correct the cell, or ${report.columnRemedy('name the column in', 'textColumns')}.`,
      { ...place, option: 'textColumns' },
    );
  }
}
