// What the ranks must agree on about a list of files before they divide it.
import { statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import type { Ranks } from '../../cluster/ranks.js';
import { counted } from '../../core/phrases.js';
import { FileError, nameOfFiles, ReaderOptionError } from '../file-error.js';
import { explained, isGzipped, MAGIC_BYTES } from '../source.js';
import { utf16Of } from './lines.js';
import { STORAGES, type StoredFile } from './partition.js';
import { readRange } from './ranges.js';

/** It throws unless these are regular files, with the same sizes on all ranks. */
export async function sharedSizes(ranks: Ranks, paths: readonly string[]): Promise<number[]> {
  const sizes = paths.map(sizeOf);
  const [count] = await ranks.fromFirst([paths.length]);
  if (count !== paths.length) {
    throw new FileError(
      nameOfFiles(paths),
      `rank 0 was given ${counted(count, 'file')}. Give every rank the same list.`,
    );
  }
  const first = await ranks.fromFirst(sizes);
  const other = sizes.findIndex((size, file) => size !== first[file]);
  if (other >= 0) {
    throw new FileError(
      paths[other],
      `it has ${counted(sizes[other], 'byte')}, but ${counted(first[other], 'byte')} on rank 0. Every rank must see the same file: share it, or copy it again.`,
    );
  }
  return sizes;
}

function sizeOf(path: string): number {
  try {
    const status = path === '-' ? undefined : statSync(path);
    if (status?.isFile()) return status.size;
    if (status?.isDirectory()) throw Object.assign(new Error(), { errno: 0, code: 'EISDIR' });
  } catch (error) {
    throw explained(path, error);
  }
  throw new ReaderOptionError(
    path,
    `The ranks cannot divide ${nameOfFiles([path])}, as it can only be read from its start. Save it as a file that they all see.`,
  );
}

/** Each file is opened by one rank. */
export async function sharedFiles(ranks: Ranks, paths: readonly string[]): Promise<StoredFile[]> {
  const sizes = await sharedSizes(ranks, paths);
  const storages = new Float64Array(paths.length);
  for (let file = ranks.rank; file < paths.length; file += ranks.size) {
    storages[file] = STORAGES.indexOf(await storageOf(paths[file]));
  }
  await ranks.sum(storages);
  const files = sizes.map((size, file) => ({ size, storage: STORAGES[storages[file]] }));
  const [{ storage }] = files;
  if (files.length > 1 || storage === 'plain' || ranks.size === 1) return files;
  const remedy = storage === 'gzip' ? 'Unpack it with "gzip -d"' : 'Save it as UTF-8';
  throw new ReaderOptionError(
    paths[0],
    `The ranks cannot divide ${paths[0]}, as it is one ${storage} file. ${remedy}, or give its rows as several files.`,
  );
}

async function storageOf(path: string): Promise<StoredFile['storage']> {
  const head = await buffer(readRange(path, { start: 0, end: MAGIC_BYTES }));
  if (isGzipped(path, head)) return 'gzip';
  return utf16Of(head) ? 'UTF-16' : 'plain';
}
