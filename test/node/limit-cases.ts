import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

export interface LimitCase {
  readonly reader: 'readTable' | 'readLibsvm';
  /** The file, as gzip members. */
  readonly members: () => Buffer[];
}

const gzip = (text: string) => gzipSync(text, { level: 1 });

/** `start`, then `unit` at least `count` times. */
export function repeated(start: string, unit: string, count: number): () => Buffer[] {
  const each = Math.min(count, Math.ceil(2 ** 22 / unit.length));
  return () => [gzip(start), ...Array(Math.ceil(count / each)).fill(gzipSync(unit.repeat(each)))];
}

/** A table of `width` columns, whose cells are all different words that start with `prefix`. */
export function distinct(width: number, rows: number, prefix: string): () => Buffer[] {
  const line = (cell: (j: number) => string) =>
    `${Array.from({ length: width }, (_, j) => cell(j))}\n`;
  const block = (start: number) =>
    Array.from({ length: Math.min(1000, rows - start) }, (_, i) =>
      line(() => prefix + (start + i)),
    ).join('');
  return () => [
    gzip(line((j) => `c${j}`)),
    ...Array.from({ length: Math.ceil(rows / 1000) }, (_, k) => gzip(block(1000 * k))),
  ];
}

/** Reads the case's file in a process of its own, whose heap is capped. */
export function readApart({ reader, members }: LimitCase, heapMegabytes: number) {
  const folder = mkdtempSync(join(tmpdir(), 'limits-'));
  try {
    const path = join(folder, 'data.gz');
    writeFileSync(path, Buffer.concat(members()));
    const script = fileURLToPath(new URL('read-apart.ts', import.meta.url));
    const flags = [`--max-old-space-size=${heapMegabytes}`, '--import', 'tsx'];
    const child = spawnSync(process.execPath, [...flags, script, reader, path], {
      encoding: 'utf8',
    });
    if (child.status !== 0) throw new Error(`The reader crashed: ${child.stderr.slice(0, 2000)}`);
    return JSON.parse(child.stdout) as {
      outcome: string;
      megabytes: number;
      seconds: number;
      /** Of the file, the share that was read. */
      share: number;
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
