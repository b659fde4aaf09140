import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const CACHE = '.cache/bench';

export function digest(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}

/** A place for one value of JSON, by its key, in a folder. */
export function slot<T>(
  folder: string,
  key: unknown,
): { read(): T | undefined; write(value: T): T } {
  const file = join(folder, `${digest(key)}.json`);
  return {
    read: () => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).value : undefined),
    write(value) {
      mkdirSync(folder, { recursive: true });
      writeFileSync(file, JSON.stringify({ key, value }));
      return value;
    },
  };
}

/** What `find` gave when it was first called with this key. */
export function cached<T>(folder: string, key: unknown, find: () => T): T {
  const kept = slot<T>(folder, key);
  return kept.read() ?? kept.write(find());
}
