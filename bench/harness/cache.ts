import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const CACHE = '.cache/bench';

export function digest(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}

/** What `find` gave when it was first called with this key, kept as JSON in a folder. */
export function cached<T>(folder: string, key: unknown, find: () => T): T {
  const file = join(folder, `${digest(key)}.json`);
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8')).value;
  const value = find();
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, JSON.stringify({ key, value }));
  return value;
}
