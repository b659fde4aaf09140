import { isMissingWord } from './categories.js';

/**
 * How to read a date such as 01/02/03. One that starts with a full year, or names its month, reads
 * the same in every order.
 */
export type DateOrder = 'ymd' | 'dmy' | 'mdy';

export type DetectedDates =
  { readonly order: DateOrder } | { readonly order: 'ambiguous'; readonly example: string };

/** A text's days since 1970 in each order, or NaN. */
export type DateReadings = Readonly<Record<DateOrder, number>>;

export const DATE_ORDERS: readonly DateOrder[] = ['ymd', 'dmy', 'mdy'];

const LONGEST_DATE = 100;
const SECONDS_IN_DAY = 86_400;
/** As in POSIX, 69 is 1969 and 68 is 2068. */
const FIRST_SHORT_YEAR = 69;

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

/** Hours east of Greenwich: RFC 2822's zones, and a few others that have only one meaning. */
// biome-ignore format: a table
const ZONES: Readonly<Record<string, number>> = {
  z: 0, ut: 0, utc: 0, gmt: 0, cet: 1, cest: 2, eet: 2, eest: 3, jst: 9,
  est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7,
};

const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /;
const COMPACT = /^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)/;
const TIME =
  /(?:,? (?:at )?|[t_]|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?(?: ?([a-z]{1,4}))?(?: ?([-+])(\d\d?)(?::?(\d\d))?)?(?: utc| \([^)]*\)|\[[^\]]*\])?(?= \d{4}$|$)/;

/** Three numbers. With points and no padding or full year, they are more likely a version. */
const YEAR_LAST = /^(?!\d\.\d+\.\d\d$|\d+\.\d\.\d\d$)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|[12]\d{3})$/;

/** The spellings that leave no doubt of the order. */
const EVIDENT = [
  /^(?<y>\d{4})([-/])(?<m>\d\d?)\2(?<d>\d\d?)$/,
  /^(?<y>[12]\d{3})\.(?<m>\d\d)\.(?<d>\d\d)\.?$/,
  /^(?<y>\d{4})年(?<m>\d\d?)月(?:(?<d>\d\d?)日)?$/,
  /^(?<y>(?:1[6-9]|2[01])\d\d)[-/m](?<m>\d\d)$/,
  /^(?<m>\d\d)[-/](?<y>(?:19|20)\d\d)$/,
  /^(?<y>[12]\d{3})[- ]?q(?<q>[1-4])$/,
  /^q(?<q>[1-4])[- ](?<y>[12]\d{3})$/,
  /^(?<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<m>[a-z]{3,9})\.?,?[-/ ]?(?<y>\d\d|\d{4})$/,
  /^(?<m>[a-z]{3,9})\.?[-/ ](?<d>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(?<y>\d\d|\d{4})$/,
  /^(?<m>[a-z]{3,9})\.?,?[-/ ](?<y>[12]\d{3})$/,
  /^(?<y>[12]\d{3})[-/ ](?<m>[a-z]{3,9})(?:[-/ ](?<d>\d\d?))?$/,
];

/** Days since 1970 in UTC, with fractions, or NaN. A time with no zone is taken to be in UTC. */
export function parseDate(text: string, order: DateOrder): number {
  return readDate(text)?.[order] ?? Number.NaN;
}

/** Whether all of `texts` are dates, apart from missing values, and in which order. */
export function detectDates(texts: Iterable<string>): DetectedDates | undefined {
  const evidence = new DateEvidence();
  for (const text of texts) if (!isMissingWord(text) && !evidence.add(text)) return;
  return evidence.verdict();
}

/** Narrows down the order of a column's dates, one cell at a time. */
export class DateEvidence {
  private seen = false;
  private doubtful: string | undefined;
  /** The first and last numbers of dates that could be read in several ways. */
  private readonly firsts = new Set<number>();
  private readonly lasts = new Set<number>();

  /** `orders` are those in which every date so far can be read. */
  constructor(public orders: readonly DateOrder[] = DATE_ORDERS) {}

  /** The readings of `text`, unless it is no date in any order that is still possible. */
  add(text: string): DateReadings | undefined {
    const readings = readDate(text);
    const orders = readings ? this.orders.filter((order) => !Number.isNaN(readings[order])) : [];
    if (!readings || orders.length === 0) return;
    this.orders = orders;
    this.seen = true;
    if (orders.some((order) => readings[order] !== readings[orders[0]])) {
      this.doubtful ??= text;
      const [first, , last] = text.match(/\d+/g) ?? [];
      this.firsts.add(Number(first));
      this.lasts.add(Number(last));
    }
    return readings;
  }

  verdict(): DetectedDates | undefined {
    const { orders, doubtful } = this;
    if (!this.seen) return;
    if (doubtful === undefined || orders.length === 1) return { order: orders[0] };
    // A short year comes last by custom, unless the last number varies more, as days do.
    const usual = orders.length === 2 && orders[0] === 'ymd' && this.firsts.size >= this.lasts.size;
    return usual ? { order: orders[1] } : { order: 'ambiguous', example: doubtful };
  }
}

function readDate(text: string): DateReadings | undefined {
  if (text.length > LONGEST_DATE) return;
  let date = text
    .trim()
    .toLowerCase()
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .replace(WEEKDAY, '')
    .replace(COMPACT, '$1-$2-$3t$4:$5:$6');
  const clock = TIME.exec(date);
  const time = clock ? secondsOf(clock) / SECONDS_IN_DAY : 0;
  if (clock) date = date.slice(0, clock.index) + date.slice(clock.index + clock[0].length);
  for (const spelling of EVIDENT) {
    const parts = spelling.exec(date)?.groups;
    if (!parts) continue;
    const month = parts.q ? String(3 * Number(parts.q) - 2) : parts.m;
    const days = daysOf(parts.y, month, parts.d ?? '1') + time;
    return { ymd: days, dmy: days, mdy: days };
  }
  const [, first, , second, last] = YEAR_LAST.exec(date) ?? [];
  if (first === undefined) return;
  const dmy = daysOf(last, second, first) + time;
  const mdy = daysOf(last, first, second) + time;
  const short = first.length === 2 && second.length === 2 && last.length === 2;
  if (short) return { ymd: daysOf(first, second, last) + time, dmy, mdy };
  // 1/1/2020 needs no order, and must not lend one to the dates of a later file.
  return { ymd: dmy === mdy ? dmy : Number.NaN, dmy, mdy };
}

/** Seconds after midnight in UTC, or NaN. */
function secondsOf(clock: RegExpExecArray): number {
  const [, hour, minute, second = '0', half, zone = 'z', sign, zoneHour = 0, zoneMinute = 0] =
    clock;
  const [h, m, s] = [Number(hour), Number(minute), Number(second.replace(',', '.'))];
  const valid = m < 60 && s < 61 && (half ? h <= 12 : h < 24 || (h === 24 && m + s === 0));
  if (!valid || Number(zoneHour) > 14 || Number(zoneMinute) > 59) return Number.NaN;
  const hours = half ? (h % 12) + (half === 'p' ? 12 : 0) : h;
  const east = sign
    ? Number(`${sign}1`) * (60 * Number(zoneHour) + Number(zoneMinute))
    : 60 * (ZONES[zone] ?? Number.NaN);
  return 60 * (60 * hours + m - east) + s;
}

function daysOf(year: string, month: string, day: string): number {
  const century = year.length > 2 ? 0 : Number(year) < FIRST_SHORT_YEAR ? 2000 : 1900;
  const m = /^\d/.test(month)
    ? Number(month) - 1
    : MONTHS.findIndex((name) => name.startsWith(month));
  // Not Date.UTC, which moves the years before 100 into the 1900s.
  const date = new Date(0);
  date.setUTCFullYear(century + Number(year), m, Number(day));
  return date.getUTCMonth() === m ? date.getTime() / (1000 * SECONDS_IN_DAY) : Number.NaN;
}
