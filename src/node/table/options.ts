import iconv from 'iconv-lite';
import { DATE_ORDERS, type DateOrder } from '../../table/dates.js';
import { ReaderOptionError } from '../file-error.js';
import type { OnProgress } from '../source.js';
import { quoted, type Report } from './report.js';

export type DecimalMark = '.' | ',';

/**
 * The dialect is inferred where it is left out. Names match whatever their letter case and spacing,
 * and `3` or `column 3` is the third column if none has that name.
 */
export interface ReadTableOptions {
  /** One character. A space stands for any run of spaces. */
  readonly delimiter?: string;
  readonly decimal?: DecimalMark;
  /** For a file with no byte-order mark, such as `windows-1251` or `shift_jis`. */
  readonly encoding?: string;
  /** Whether the first row holds names. If not, they are `column 1`, `column 2` and so on. */
  readonly header?: boolean;
  /** How many lines to pass over. The table starts right after them. */
  readonly skipLines?: number;
  /** Every line that starts with this is a comment. With `''`, no line is. */
  readonly comment?: string;
  /** With `'keep'`, a missing number is NaN and empty text has the code −1. Default `'error'`. */
  readonly missing?: 'error' | 'keep';
  /**
   * With `'number'`, a column of dates is a `NumberColumn` with `date` set, and is free of the limit
   * on distinct values. Default `'text'`.
   */
  readonly dates?: 'text' | 'number';
  /** The order of dates that can be read in several, which are otherwise refused. */
  readonly dateOrder?: DateOrder;
  /** Columns to read as dates whatever `dates` is, each in exactly this order. */
  readonly dateColumns?: Readonly<Record<string, DateOrder>>;
  readonly textColumns?: readonly string[];
  readonly numberColumns?: readonly string[];
  /** Read only these. They come in the file's order. */
  readonly columns?: readonly string[];
  readonly ignore?: readonly string[];
  readonly onProgress?: OnProgress;
}

const NAME_OPTIONS = ['columns', 'ignore', 'textColumns', 'numberColumns'] as const;

/** Every name of a column in the options. */
export function namesIn(options: ReadTableOptions): string[] {
  const listed = NAME_OPTIONS.flatMap((option) => options[option] ?? []);
  return [...listed, ...Object.keys(options.dateColumns ?? {})];
}

export function checkOptions(options: ReadTableOptions, report: Report): void {
  const check = (option: keyof ReadTableOptions, valid: boolean, expected: string): void => {
    if (options[option] === undefined || valid) return;
    const given = quoted(String(options[option]));
    const problem = `${report.option(option)} must be ${expected}, not ${given}.`;
    throw new ReaderOptionError(report.path, problem, { option });
  };
  const { delimiter, decimal, encoding, header, skipLines, comment } = options;
  check('delimiter', /^[^"\r\n]$/.test(String(delimiter)), 'one character other than a quote');
  check('decimal', decimal === '.' || decimal === ',', '"." or ","');
  check(
    'encoding',
    iconv.encodingExists(String(encoding)) && !/^(hex|base64)$/i.test(String(encoding)),
    'the name of an encoding, such as utf-8, windows-1251 or shift_jis',
  );
  check('header', typeof header === 'boolean', 'true or false');
  check('skipLines', Number.isInteger(skipLines) && Number(skipLines) >= 0, 'a count of lines');
  check('comment', typeof comment === 'string', 'a string');
  const { missing, dates, dateOrder, dateColumns } = options;
  check('missing', missing === 'error' || missing === 'keep', '"error" or "keep"');
  check('dates', dates === 'text' || dates === 'number', '"text" or "number"');
  const isOrder = (value: unknown): boolean => DATE_ORDERS.some((order) => order === value);
  const orders = '"ymd", "dmy" or "mdy"';
  check('dateOrder', isOrder(dateOrder), orders);
  check(
    'dateColumns',
    Object.values(dateColumns ?? {}).every(isOrder),
    `an object that gives ${orders} for each name`,
  );
  for (const option of NAME_OPTIONS) {
    const names = options[option];
    const valid = Array.isArray(names) && names.every((name) => typeof name === 'string');
    check(option, valid, 'a list of names');
  }
}
