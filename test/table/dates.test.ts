import { expect, test } from 'vitest';
import { detectDates, parseDate } from '../../src/table/dates.js';

const days = (iso) => Date.parse(iso) / 86_400_000;

test.each([
  ['2020-01-31T00:00Z', '2020-01-31|2020/1/31|2020.01.31|Jan 31 2020|January 31st, 2020|31-Jan-20'],
  ['2020-01-31T00:00Z', '31JAN2020|31. January 2020|Friday, 31 Jan 2020|2020年1月31日|2020-Jan-31'],
  ['2020-04-01T00:00Z', '2020-04|04/2020|Apr 2020|2020Q2|Q2 2020|2020M04|2020-03-31 24:00'],
  ['2020-01-31T15:04Z', '2020-01-31 15:04|2020-01-31T16:04:00+01:00|2020-01-31T20:34+0530'],
  ['2020-01-31T15:04Z', '20200131T150400Z|Jan 31, 2020 at 3:04\u202fPM|2020-01-31 07:04:00-08'],
  ['2020-01-31T15:04Z', 'Fri, 31 Jan 2020 10:04:00 -0500|Fri, 31 Jan 2020 10:04:00 EST'],
  ['2020-01-31T15:04Z', 'Fri Jan 31 15:04:00 +0000 2020|31/Jan/2020:15:04:00 +0000'],
  ['2020-01-31T15:04Z', 'Fri Jan 31 2020 16:04:00 GMT+0100 (Central European Standard Time)'],
  ['2020-02-03T00:30Z', 'Mon Feb  3 00:30:00 2020|Feb 3 2020 12:30 a.m.'],
  ['1969-12-31T23:59:59.250Z', '1969-12-31T23:59:59.25Z|31-Dec-69 23:59:59,250 UTC'],
  ['0001-01-01T00:00Z', '0001-01-01'],
])('%s is %s, in every order', (iso, spellings) => {
  for (const text of spellings.split('|')) {
    for (const order of ['ymd', 'dmy', 'mdy']) {
      expect(parseDate(text, order), text).toBeCloseTo(days(iso), 9);
    }
  }
});

test('the order says which number is the day', () => {
  expect(parseDate('01/02/03', 'ymd')).toBe(days('2001-02-03'));
  expect(parseDate('01/02/03', 'dmy')).toBe(days('2003-02-01'));
  expect(parseDate('1/31/2020 3:04 PM', 'mdy')).toBeCloseTo(days('2020-01-31T15:04Z'), 9);
  expect(parseDate('1/31/2020', 'dmy')).toBeNaN();
  expect(parseDate('1/2/2020', 'ymd')).toBeNaN();
});

test.each([
  ...['1.2.3', '1.2.10', '10.15.7', '2020.1.3', '10.0.0.1', '3/4', '1/2000', '16:9', '12:30'],
  ...['2020', '2020.01', '20200131', '2019-20', '555-12-1234', '1-2-3', 'May', '12 Main 2020'],
  ...['2021-02-29', '2020-13-01', '2020-01-00', '2020-01-31 25:00', '2020-01-31 13:00 PM'],
  ...['2020-01-31 10:00 IST', '2020-01-31 and more', '', 'NA'],
])('%j is no date', (text) => expect(detectDates([text])).toBeUndefined());

test.each([
  [['2020-01-02', 'NA', ''], { order: 'ymd' }],
  [['01.02.2020', '31.01.2020'], { order: 'dmy' }],
  [['1/2/2020', '1/13/2020'], { order: 'mdy' }],
  [['30/01/20', '31/01/20'], { order: 'dmy' }],
  [['98-01-30', '01-02-03'], { order: 'ymd' }],
  [['1/1/2020', '1/1/2021'], { order: 'ymd' }],
  [['1/1/2020', '2/1/2020'], { order: 'ambiguous', example: '2/1/2020' }],
  [['20-01-30', '20-01-31'], { order: 'ambiguous', example: '20-01-30' }],
  [['13/1/2020', '1/13/2020'], undefined],
  [['2020-01-02', 'soon'], undefined],
])('detects %j as %j', (texts, expected) => expect(detectDates(texts)).toEqual(expected));
