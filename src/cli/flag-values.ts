import { InvalidArgumentError } from 'commander';
import type { PenaltyValues } from '../linear/options.js';

type Parser<T> = (text: string) => T;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

function numberThat(wanted: string, accepts: (value: number) => boolean): Parser<number> {
  return (text) => {
    const value = DECIMAL.test(text.trim()) ? Number(text) : Number.NaN;
    if (Number.isFinite(value) && accepts(value)) return value;
    throw new InvalidArgumentError(`Give ${wanted}.`);
  };
}

const nonNegative = numberThat('a number, 0 or more, such as 0.01', (x) => x >= 0);
export const positive = numberThat('a number above 0', (x) => x > 0);
export const fraction = numberThat(
  'a fraction between 0 and 1, such as 0.2',
  (x) => x > 0 && x < 1,
);

export function wholeNumber(least: number): Parser<number> {
  return numberThat(
    `a whole number, ${least} or more`,
    (x) => Number.isSafeInteger(x) && x >= least,
  );
}

export const share = numberThat('a number from 0 to 1', (x) => x >= 0 && x <= 1);

export function penalty(text: string): PenaltyValues {
  if (text === 'auto') return text;
  // 0,1 is more likely a tenth, with a decimal comma, than a list.
  if (/^\d+,\d+$/.test(text)) {
    throw new InvalidArgumentError('Write decimals with a point, in a list too: 0.5, or 1.0,10.0.');
  }
  return text.includes(',') ? text.split(',').map(nonNegative) : nonNegative(text);
}

export function indexBase(text: string): 0 | 1 {
  return numberThat('0 or 1', (x) => x === 0 || x === 1)(text) as 0 | 1;
}

export function nonEmpty(text: string): string {
  if (text === '') throw new InvalidArgumentError('It is empty.');
  return text;
}

/** A tab is hard to type in a shell. */
export function delimiter(text: string): string {
  return text === 'tab' || text === '\\t' ? '\t' : nonEmpty(text);
}

/** Names come between commas or in repeated flags. `\,` is a comma within a name. */
export function names(text: string, earlier: readonly string[] = []): string[] {
  const given = text.split(/(?<!\\),/).map((name) => name.replaceAll('\\,', ',').trim());
  return [...earlier, ...given];
}

function pairs(text: string, wanted: string): [string, string][] {
  return names(text).map((pair) => {
    const split = pair.lastIndexOf('=');
    if (split < 1) throw new InvalidArgumentError(`Give ${wanted}.`);
    return [pair.slice(0, split).trim(), pair.slice(split + 1).trim()];
  });
}

export function renames(text: string, earlier?: Map<string, string>): Map<string, string> {
  return new Map([...(earlier ?? []), ...pairs(text, '"name in the file=name in the model"')]);
}

/** Numbers for some features, by name, and one for the rest. */
export interface ColumnValues {
  readonly named: ReadonlyMap<string, number>;
  readonly rest?: number;
}

type Accumulator<T> = (text: string, earlier?: T) => T;

function columnValues(parse: Parser<number>, example: string): Accumulator<ColumnValues> {
  return (text, earlier) => {
    const named = new Map(earlier?.named);
    let rest = earlier?.rest;
    for (const item of names(text)) {
      const split = item.lastIndexOf('=');
      // The 5 of age=0,5 is more likely a decimal than a number for all other features.
      const isMisplaced = split < 0 && item !== text.trim();
      if (split === 0 || isMisplaced) {
        throw new InvalidArgumentError(
          `Give pairs such as ${example}, with decimal points. A number for all other features goes in a flag of its own.`,
        );
      }
      if (split < 0) rest = parse(item);
      else named.set(item.slice(0, split).trim(), parse(item.slice(split + 1)));
    }
    return { named, rest };
  };
}

function bound(none: number): Parser<number> {
  const finite = numberThat('a number, or none, or pairs such as age=0,dose=none', () => true);
  const endless = none > 0 ? /^(none|\+?inf(inity)?)$/i : /^(none|-inf(inity)?)$/i;
  return (text) => (endless.test(text.trim()) ? none : finite(text));
}

export const penaltyFactors = columnValues(
  numberThat('factors of 0 or more, in pairs such as age=0,dose=2.5', (x) => x >= 0),
  'age=0,dose=2.5',
);
export const lowerBounds = columnValues(bound(-Infinity), 'age=0,dose=-1.5');
export const upperBounds = columnValues(bound(Infinity), 'age=0,dose=1.5');

export type ClassWeights = 'balanced' | ReadonlyMap<string, number>;

export function classWeights(text: string, earlier?: ClassWeights): ClassWeights {
  if (text === 'balanced') return text;
  const weights = new Map(earlier === 'balanced' ? [] : earlier);
  for (const [label, weight] of pairs(text, 'balanced, or pairs such as yes=5,no=1')) {
    // A LIBSVM file's +1 is the number 1.
    weights.set(label.replace(/^\+(?=\d+$)/, ''), positive(weight));
  }
  return weights;
}
