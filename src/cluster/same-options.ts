import { fingerprint } from './fingerprint.js';
import type { Ranks } from './ranks.js';

/** These may differ between ranks, whatever is being fitted. */
const OWN = ['cluster', 'signal', 'maxSeconds', 'onIteration'];

/**
 * Throws on every rank unless each option, other than those in `own`, is the same on all. Arrays of
 * numbers are compared whole; functions and tensors only by being there.
 */
export async function checkSameOptions(
  ranks: Ranks,
  options: object,
  own: readonly string[] = [],
): Promise<void> {
  const shared = Object.entries(options).filter(
    ([name, value]) => value !== undefined && !OWN.includes(name) && !own.includes(name),
  );
  const all = await ranks.gather(
    Object.fromEntries(shared.map(([name, value]) => [name, summary(value)])),
  );
  for (const name of new Set(all.flatMap(Object.keys))) {
    const rank = all.findIndex((other) => other[name] !== all[0][name]);
    if (rank < 0) continue;
    const [first, other] = [0, rank].map((at) => all[at][name] ?? 'not given');
    throw new RangeError(
      `'${name}' is ${first} on rank 0, but ${other} on rank ${rank}. Give every rank the same.`,
    );
  }
}

function summary(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (ArrayBuffer.isView(value) || Array.isArray(value)) {
    const entries = value as ArrayLike<unknown>;
    if (entries.length <= 8 || typeof entries[0] !== 'number')
      return `[${Array.from(entries, summary).join(', ')}]`;
    return `${entries.length} numbers with the hash ${fingerprint(entries as ArrayLike<number>)}`;
  }
  const isRecord = [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (!isRecord && !(value instanceof Map)) return 'an object';
  const parts = (value instanceof Map ? [...value] : Object.entries(value))
    .filter(([, part]) => part !== undefined)
    .map(([name, part]) => `${name}: ${summary(part)}`);
  return `{ ${parts.sort().join(', ')} }`;
}
