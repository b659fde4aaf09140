export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A value for one of a model's inputs or outputs, and how the caller would write it. */
export interface Entry {
  readonly value: unknown;
  readonly label: string;
}

/** An entry for each name, from an array in their order, a record, or a lone value for them all. */
export function byName(
  given: unknown,
  names: readonly string[],
  label: string,
  isLone: boolean = !Array.isArray(given) && !isRecord(given),
): Entry[] {
  if (isLone) return names.map(() => ({ value: given, label }));
  if (Array.isArray(given)) {
    if (given.length !== names.length) {
      throw new RangeError(
        `${label} must have one entry for each of [${names.join(', ')}], but has ${given.length}.`,
      );
    }
    return given.map((value, index) => ({ value, label: `${label}[${index}]` }));
  }
  const record = given as Record<string, unknown>;
  const unknownKey = Object.keys(record).find((key) => !names.includes(key));
  if (unknownKey !== undefined) {
    throw new RangeError(
      `${label} has the key '${unknownKey}', but the model's names are: ${names.join(', ')}.`,
    );
  }
  return names.map((name) => ({ value: record[name], label: `${label}.${name}` }));
}
