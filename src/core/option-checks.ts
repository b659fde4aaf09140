import { nearestName } from './nearest-name.js';

/** What an option must be, in words and as a test. */
export interface Check {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export function numberCheck(expected: string, accepts: (value: number) => boolean): Check {
  return { expected, accepts: (value) => typeof value === 'number' && accepts(value) };
}

export function oneOf(names: readonly string[]): Check {
  return {
    expected: `one of ${names.map((name) => `'${name}'`).join(', ')}`,
    accepts: (value) => names.includes(value as string),
  };
}

export function either(first: Check, second: Check): Check {
  return {
    expected: `${first.expected}, or ${second.expected}`,
    accepts: (value) => first.accepts(value) || second.accepts(value),
  };
}

export const FRACTION = numberCheck('a number strictly between 0 and 1', (v) => v > 0 && v < 1);
export const NON_NEGATIVE = numberCheck(
  'a finite number, 0 or more',
  (v) => v >= 0 && v < Infinity,
);
export const BOOLEAN: Check = { expected: 'true or false', accepts: (v) => typeof v === 'boolean' };
export const FUNCTION: Check = { expected: 'a function', accepts: (v) => typeof v === 'function' };

/**
 * Throws for an unknown option or one out of range. `undefined` stands for the default. `advice` is for
 * unknown names that are no misspellings.
 */
export function checkOptions(
  options: unknown,
  checks: Readonly<Record<string, Check>>,
  advice: Readonly<Record<string, string>> = {},
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`The options must be an object, but got ${describe(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name)) {
      const known = Object.keys(checks);
      const nearest = nearestName(name, known);
      const guess = nearest ? `Did you mean '${nearest}'? ` : '';
      const remedy = Object.hasOwn(advice, name)
        ? advice[name]
        : `${guess}The options are: ${known.join(', ')}.`;
      throw new TypeError(`Unknown option '${name}'. ${remedy}`);
    }
    if (value !== undefined && !checks[name].accepts(value)) {
      throw new RangeError(
        `Option '${name}' must be ${checks[name].expected}, but got ${describe(value)}.`,
      );
    }
  }
}

/** Names a value for an error message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  if (typeof value !== 'object' || value === null) return String(value);
  const kind = value.constructor?.name;
  return kind === undefined || kind === 'Object' ? 'an object' : `a ${kind}`;
}
