import { expect, test } from 'vitest';
import { categoryKey, isMissingWord } from '../../src/table/categories.js';

test('spellings of one value share a key, and different values do not', () => {
  const groups = [
    ['TRUE', 'True', 'true', 'yes', 'WAHR'],
    ['FALSE', 'false', 'No'],
    ['1', '1.0', '+1.00'],
    ['0', '-0.0'],
    ['-2.5', '-2.50'],
    ['100000', '1e+05', '100000.0'],
    ...['T', 'Y', 'F', 'N', 'a', 'A', '10', '2134', '02134', '1E5', ''].map((text) => [text]),
    ['12345678901234567890'],
    ['12345678901234567891'],
  ];
  for (const group of groups) expect(new Set(group.map(categoryKey)).size, group[0]).toBe(1);
  expect(new Set(groups.map(([text]) => categoryKey(text))).size).toBe(groups.length);
});

test('knows the words for a missing value', () => {
  const missing = [
    '',
    'NA',
    'n/a',
    'NaN',
    'NaT',
    '0000-00-00',
    'NULL',
    '?',
    '..',
    '#N/A',
    '#DIV/0!',
  ];
  expect([...missing, '0', 'Nat', 'no', 'nano'].filter(isMissingWord)).toEqual(missing);
});
