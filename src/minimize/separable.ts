// The options `bounds` and `l1`, checked on the host.
import { type Check, describe } from '../core/option-checks.js';
import type { SeparableTerm } from '../solver/coordinates.js';

/** Each part is a number for all variables, or has the form `Each`. */
export interface SeparableOptions<Each> {
  /** The objective is evaluated only within them. ±Infinity is no bound. */
  bounds?: { lower?: number | Each; upper?: number | Each };
  /** Adds Σ l1ᵢ|xᵢ| to the objective, and gives exact zeros. */
  l1?: number | Each;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export const SEPARABLE_CHECKS: Record<keyof SeparableOptions<never>, Check> = {
  bounds: {
    expected: '{ lower, upper }, either or both, each a number or in the form of x0',
    accepts: (value) =>
      isObject(value) &&
      !Array.isArray(value) &&
      Object.keys(value).every((key) => key === 'lower' || key === 'upper'),
  },
  l1: {
    expected: 'a number, or in the form of x0',
    accepts: (value) => typeof value === 'number' || isObject(value),
  },
};

type Part = keyof SeparableTerm<never>;

/** What changes nothing, and what else an entry may be. */
const PARTS = {
  lower: {
    name: 'bounds.lower',
    none: -Infinity,
    accepts: (entry: number) => entry < Infinity,
    remedy: 'Give a finite number, or -Infinity for no bound.',
  },
  upper: {
    name: 'bounds.upper',
    none: Infinity,
    accepts: (entry: number) => entry > -Infinity,
    remedy: 'Give a finite number, or Infinity for no bound.',
  },
  l1: {
    name: 'l1',
    none: 0,
    accepts: (entry: number) => entry >= 0 && entry < Infinity,
    remedy: 'Give a finite number, 0 or more.',
  },
};

/** The parts that were given, each with the name by which an error calls it. */
export function givenParts<Each>({
  bounds,
  l1,
}: SeparableOptions<Each>): { part: Part; name: string; given: number | Each }[] {
  return Object.entries({ ...bounds, l1 }).flatMap(([part, given]) => {
    if (given === undefined) return [];
    const { name } = PARTS[part as Part];
    if (typeof given === 'number' || isObject(given)) return { part: part as Part, name, given };
    throw new TypeError(
      `${name} must be a number or in the form of x0, but is ${describe(given)}.`,
    );
  });
}

/** Throws for an entry that is out of range or crossed. Returns the parts that change the problem. */
export function checkTerm(
  term: SeparableTerm<Float64Array>,
  nameEntry: (position: number, name: string) => string,
): SeparableTerm<Float64Array> {
  const described = (part: Part, position: number): string => {
    const [entries, { name }] = [term[part] as Float64Array, PARTS[part]];
    return entries.length === 1
      ? `${name} is ${entries[0]}`
      : `${nameEntry(position, name)} is ${entries[position]}`;
  };
  const parts = (Object.entries(term) as [Part, Float64Array][]).filter(([part, entries]) => {
    const { accepts, none, remedy } = PARTS[part];
    for (let i = 0; i < entries.length; i++)
      if (!accepts(entries[i])) throw new RangeError(`${described(part, i)}. ${remedy}`);
    return entries.some((entry) => entry !== none);
  });
  const { lower, upper } = term;
  for (let i = 0; lower && upper && i < Math.max(lower.length, upper.length); i++) {
    if (lower[i % lower.length] <= upper[i % upper.length]) continue;
    throw new RangeError(
      `The bounds are crossed: ${described('lower', i)}, but ${described('upper', i)}. Swap them, or make them equal to fix the variable.`,
    );
  }
  return Object.fromEntries(parts);
}

export function mapTerm<A, B>(term: SeparableTerm<A>, convert: (part: A) => B): SeparableTerm<B> {
  return Object.fromEntries(Object.entries(term).map(([part, value]) => [part, convert(value)]));
}
