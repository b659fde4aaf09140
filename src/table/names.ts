/** Equal for column names that differ only in case, spacing, normal form or single quotes. */
export function nameKey(given: string): string {
  const name = /^'([^']+)'$/.exec(given)?.[1] ?? given;
  if (/^[!-~]*$/.test(name)) return name.toLowerCase();
  // Through upper case, so that ß matches SS and a final sigma matches any other.
  const folded = name.normalize('NFKC').toLowerCase().toUpperCase().toLowerCase();
  return folded.normalize('NFKC').replace(/\s+/g, ' ').trim();
}

/** The place, from 0, that `3` or `column 3` stands for. */
export function positionIn(name: string): number | undefined {
  const digits = /^(?:column ?)?([1-9]\d*)$/.exec(nameKey(name))?.[1];
  return digits === undefined ? undefined : Number(digits) - 1;
}

/**
 * Finds the index in `names` of the column that a user means, or −1. A name wins over a position.
 * Not for a name that a model stored: if a column "3" is gone, the third is no substitute.
 */
export function columnSearch(names: readonly string[]): (wanted: string) => number {
  const indexOf = new Map(names.map((name, index) => [nameKey(name), index] as const).reverse());
  return (wanted) => {
    const index = indexOf.get(nameKey(wanted)) ?? positionIn(wanted) ?? -1;
    return index < names.length ? index : -1;
  };
}
