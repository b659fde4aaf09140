/** Such as "1 row" and "1,024 rows". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  // Intl's first use costs tens of milliseconds.
  const digits = String(count).replace(/\B(?=(\d{3})+$)/g, ',');
  return `${digits} ${count === 1 ? noun : plural}`;
}
