/** Such as "1 row" and "1,024 rows". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  // Intl's first use costs tens of milliseconds.
  const digits = String(count).replace(/\B(?=(\d{3})+$)/g, ',');
  return `${digits} ${count === 1 ? noun : plural}`;
}

/** A few of `names`, quoted. */
export function listed(names: readonly string[], most = 8): string {
  return someOf(
    names.map((name) => `'${name}'`),
    most,
  );
}

/** A few of `items`, between commas. */
export function someOf(items: readonly string[], most = 8): string {
  const rest = items.length > most ? ` and ${items.length - most} more` : '';
  return items.slice(0, most).join(', ') + rest;
}
