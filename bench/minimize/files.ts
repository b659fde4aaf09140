// Named arrays as raw files, for other processes and languages.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, cached, digest } from '../harness/cache.js';
import { readBytes } from '../linear/problem.js';
import { type Inputs, type Name, type Numbers, PROBLEMS } from './problems.js';

const INDEX = 'index.json';
const SOURCES = [
  'bench/minimize/problems.ts',
  'test/fixtures/numbers.ts',
  'test/fixtures/synthetic.ts',
];

export const folderOf = (name: Name, ...rest: string[]): string =>
  join(CACHE, 'minimize', name, ...rest);

export function saveArrays(folder: string, arrays: Record<string, Numbers>): void {
  mkdirSync(folder, { recursive: true });
  const index = Object.entries(arrays).map(([name, { shape, values }]) => {
    writeFileSync(join(folder, name), values);
    return { name, shape, dtype: values instanceof Int32Array ? 'int32' : 'float32' };
  });
  writeFileSync(join(folder, INDEX), JSON.stringify(index));
}

function loadArrays(folder: string): Record<string, Numbers> {
  const index: { name: string; shape: number[]; dtype: string }[] = JSON.parse(
    readFileSync(join(folder, INDEX), 'utf8'),
  );
  return Object.fromEntries(
    index.map(({ name, shape, dtype }) => {
      const bytes = readBytes(folder, name);
      const values = dtype === 'int32' ? new Int32Array(bytes) : new Float32Array(bytes);
      return [name, { shape, values }];
    }),
  );
}

/** Writes a problem's inputs, unless the same code has done so before. Returns their checksum. */
export function saveInputs(name: Name): string {
  const folder = folderOf(name, 'inputs');
  return cached(folder, digest(SOURCES.map((file) => readFileSync(file, 'utf8'))), () => {
    rmSync(folder, { recursive: true, force: true });
    const checksum = createHash('sha256');
    for (const [part, arrays] of Object.entries(PROBLEMS[name].inputs())) {
      saveArrays(join(folder, part), arrays);
      for (const { values } of Object.values<Numbers>(arrays)) checksum.update(values);
    }
    return checksum.digest('hex');
  });
}

export function loadInputs(name: Name): Inputs {
  const [data, start] = ['data', 'start'].map((part) => loadArrays(folderOf(name, 'inputs', part)));
  return { data, start };
}
