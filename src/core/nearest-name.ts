/** The share of its letters that a misspelling may have wrong. */
const MAX_WRONG = 1 / 3;
/** Shorter names lie within others by chance. */
const MIN_PART = 3;

/** The known name that `given` most likely misspells, shortens or lengthens, if any. */
export function nearestName(given: string, known: readonly string[]): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '');
  let best: { name: string; distance: number } | undefined;
  for (const name of known) {
    const [short, long] = [plain(given), plain(name)].sort((a, b) => a.length - b.length);
    const distance = editDistance(short, long);
    const isPart = short.length >= MIN_PART && long.includes(short);
    const isNear = isPart || distance <= MAX_WRONG * long.length;
    if (isNear && distance < (best?.distance ?? Infinity)) best = { name, distance };
  }
  return best?.name;
}

/** Levenshtein's distance, with a swap of neighbours counted as one edit. */
function editDistance(a: string, b: string): number {
  let [before, last] = [[] as number[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, last[j - 1] + Number(a[i - 1] !== b[j - 1]));
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (isSwap) row[j] = Math.min(row[j], before[j - 2] + 1);
    }
    [before, last] = [last, row];
  }
  return last[b.length];
}
