import { isMissingWord } from '../../table/categories.js';
import type { DecimalMark } from './options.js';

/** A cell that is a number with a decimal point, with a decimal comma, or both. */
export interface Numeral {
  /** Its value if the decimal mark is a point, or NaN. */
  readonly '.': number;
  /** Its value if the decimal mark is a comma, or NaN. */
  readonly ',': number;
  /** A percent or currency sign, or nothing. */
  readonly unit: string;
}

const UNUSABLE = /^[-+−]?(inf|infinity|∞|0x[\da-f]+)$/i;
const DATE =
  /^(\d{4}([-/.])\d\d?(\2\d\d?)?|\d\d?([-/. ])(\d\d?|\p{L}{3,9})\4\d{2,4}|(Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]* (\d\d?,? )?\d{4}|\d\d?:\d\d)(?!\d)/u;
const LONGEST_NUMERAL = 400;
const FEWEST_CODES = 5;
const MOST_CLASSES = 12;

const ACCOUNTING_ZERO = /^([A-Z]{0,2}\p{Sc}\s*-|-\s+\p{Sc}|-\p{Sc})$/u;

const PARTS =
  /^([-+]?)(?:([A-Z]{0,2}\p{Sc})\s?([-+]?))?([\d.,](?:[\d.,'’\s]*[\d.,])?)(?:e([-+]?\d{1,5}))?(?:\s?(%|\p{Sc}))?$/iu;

/** Digits with no groups, with groups of three, or with the Indian groups of two and three. */
const DIGITS: Record<DecimalMark, RegExp> = {
  '.': /^(\d*|[1-9]\d{0,2}([,'’\s])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?$/,
  ',': /^(\d*|[1-9]\d{0,2}([.'’\s])\d{3}(?:\2\d{3})*)(?:,(\d*))?$/,
};

export function parseNumeral(cell: string): Numeral | undefined {
  if (cell.length > LONGEST_NUMERAL) return;
  const parts = PARTS.exec(inAscii(cell));
  if (!parts) return;
  const [, outerSign, prefix = '', innerSign = '', digits, exponent = '0', suffix = ''] = parts;
  if ((outerSign && innerSign) || (prefix && suffix)) return;
  const power = Number(exponent) - (suffix === '%' ? 2 : 0);
  const value = (mark: DecimalMark): number => {
    const match = DIGITS[mark].exec(digits);
    if (!match) return Number.NaN;
    const whole = match[1].replace(/\D/g, '');
    return Number(`${outerSign}${innerSign}${whole}.${match[3] ?? ''}e${power}`);
  };
  const numeral = { '.': value('.'), ',': value(','), unit: prefix + suffix };
  return Number.isNaN(numeral['.']) && Number.isNaN(numeral[',']) ? undefined : numeral;
}

/** Full-width digits, a Unicode minus, and the accountant's brackets, dashes and padding. */
function inAscii(cell: string): string {
  if (/^[-\d.,]*\d$/.test(cell)) return cell;
  return cell
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[−–]/g, '-')
    .replace(ACCOUNTING_ZERO, (zero) => zero.replace(/\s*-\s*/, '0'))
    .replace(/^(\p{Sc})\s*\((.*)\)$/u, '-$1$2')
    .replace(/(?<=\p{Sc})\s+|(?<=\d)\s{2,}(?=\p{Sc})/gu, '')
    .replace(/^\((.*[.,%\p{Sc}].*)\)$/u, '-$1')
    .replace(/^([\d.,]*\d)-$/, '-$1');
}

/** The only decimal mark with which this is a number, if there is just one. */
export function impliedMark(numeral: Numeral): DecimalMark | undefined {
  if (Number.isNaN(numeral[','])) return '.';
  return Number.isNaN(numeral['.']) ? ',' : undefined;
}

/** Infinity and hexadecimal count as numbers, so that they are refused and not made categories. */
export function kindOf(cell: string): 'number' | 'missing' | 'word' {
  if (/^-?\d+(\.\d+)?$/.test(cell)) return 'number';
  if (isMissingWord(cell)) return 'missing';
  return UNUSABLE.test(cell) || parseNumeral(cell) ? 'number' : 'word';
}

/** A copy, since a substring keeps its whole chunk of the file alive. */
export function detached(cell: string): string {
  return ` ${cell}`.slice(1);
}

export function hasLeadingZero(cell: string): boolean {
  return cell[0] === '0' && /^\d\d+$/.test(cell);
}

/** Such as `(12)`: a negative amount among numbers, but alone as likely a label. */
export function isBracketed(cell: string): boolean {
  return /^\(\d+\)$/.test(cell);
}

/** Such as `12 kg` or `EUR 5`. */
export function isQuantity(cell: string): boolean {
  return /^([-+]?\d[\d.,]* ?[\p{L}°][\p{L}/²³]{0,5}|[A-Z]{3} -?\d[\d.,]*)$/u.test(cell);
}

export function isDate(cell: string): boolean {
  return DATE.test(cell);
}

/**
 * Whether numbers and words are mixed on purpose: a few classes such as 1, 2 and 3+, or identifiers
 * such as 17599 and PC 17601. A stray word among measurements is neither.
 */
export function areCodes(cells: readonly string[]): boolean {
  const words = cells.filter((cell) => kindOf(cell) === 'word' && !isBracketed(cell));
  const numbers = new Set(cells.filter((cell) => kindOf(cell) === 'number'));
  const distinct = new Set(words);
  if (words.length < FEWEST_CODES) return false;
  if (numbers.size <= MOST_CLASSES && 2 * distinct.size <= words.length) return true;
  const identifiers = [...distinct].filter((word) => /^\p{L}/u.test(word) && !isQuantity(word));
  return (
    identifiers.length >= FEWEST_CODES &&
    20 * words.length >= cells.length &&
    [...numbers].every((cell) => /^\d+$/.test(cell))
  );
}

/** Whether a column with these cells is numeric. A tie is, so that its words are refused. */
export function mostlyNumbers(cells: readonly string[]): boolean {
  const count = { number: 0, missing: 0, word: 0 };
  for (const cell of cells) count[kindOf(cell)]++;
  return count.number > 0 && count.number >= count.word;
}
