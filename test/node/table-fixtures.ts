import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { readTable } from '../../src/node/read-table.js';

const folder = mkdtempSync(join(tmpdir(), 'tables-'));
afterAll(() => rmSync(folder, { recursive: true }));

export const path = join(folder, 'table.csv');

export function read(content, options = {}) {
  writeFileSync(path, content);
  return readTable(path, options);
}

/** A table as `{ name: values }`, with strings for a text column. */
export function plain(table) {
  return Object.fromEntries(
    table.columns.map((column) => [
      column.name,
      column.kind === 'number'
        ? [...column.values]
        : Array.from(column.codes, (code) => column.categories[code]),
    ]),
  );
}
