import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
} from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { EXIT, Failure, usageError } from './failure.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'its folder does not exist',
  ENOTDIR: 'a part of its path is not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
};

function cannotWrite(path: string, flag: string, error: unknown): Failure {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const cause = CAUSES[code] ?? message;
  return new Failure(EXIT.output, `Cannot write ${path}: ${cause}. Choose another ${flag}.`);
}

function statOf(path: string): Stats | undefined {
  return statSync(path, { throwIfNoEntry: false });
}

function isSameFile(output: Stats, input: string): boolean {
  try {
    const { dev, ino } = input === '-' ? statSync('/dev/stdin') : statSync(input);
    return output.isFile() && dev === output.dev && ino === output.ino;
  } catch {
    return false; // Its reader will say what is wrong with it.
  }
}

/** Refuses, before any work, an output that cannot be written or is an input under any name. */
export function checkOutput(path: string, inputs: readonly string[], flag = '--out'): void {
  let existing: Stats | undefined;
  try {
    existing = statOf(path);
    if (existing?.isDirectory() || path.endsWith(sep)) throw { code: 'EISDIR' };
    if (existing) accessSync(path, constants.W_OK);
    if (!existing) accessSync(dirname(path), constants.W_OK);
    else if (existing.isFile()) accessSync(dirname(realpathSync(path)), constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, flag, error);
  }
  if (inputs.some((input) => existing && isSameFile(existing, input))) {
    throw usageError(`${flag} ${path} would overwrite an input. Choose another file.`);
  }
}

/** Whether two outputs are one file, or will be once it is written. */
export function isSameOutput(a: string, b: string): boolean {
  const existing = statOf(a);
  return (
    (existing !== undefined && isSameFile(existing, b)) || destinationOf(a) === destinationOf(b)
  );
}

/** The path without symbolic links, even where the last one leads to no file yet. */
export function destinationOf(path: string): string {
  if (!existsSync(dirname(path))) return path;
  const folder = realpathSync.native(dirname(path));
  const own = join(folder, basename(path));
  const isLink = lstatSync(own, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? destinationOf(resolve(folder, readlinkSync(own))) : own;
}

/** Replaces the file whole, or leaves it as it was. */
export async function writeOutput(
  path: string,
  content: string | Iterable<string | Uint8Array>,
  flag = '--out',
): Promise<void> {
  const fill = (file: string): Promise<void> => writeFile(file, content);
  try {
    // A device or a pipe must be written to, and not replaced.
    if (statOf(path)?.isFile() === false) return await fill(path);
    const { default: writeFileAtomic } = await import('write-file-atomic');
    // The library's own single write takes no chunks, and misses a short write on a full disk.
    await writeFileAtomic(path, '', { tmpfileCreated: fill });
  } catch (error) {
    throw cannotWrite(path, flag, error);
  }
}
