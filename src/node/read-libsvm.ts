import { LIBRARY_WORDING, type Wording } from '../core/errors.js';
import { asciiCompatible } from './libsvm/lines.js';
import { type LibsvmData, type LibsvmOptions, Reader } from './libsvm/reader.js';
import { readBytes } from './source.js';

export type { LibsvmData, LibsvmOptions };

/** Reads a LIBSVM (SVMlight) file, gzipped or not, or standard input for `-`. */
export async function readLibsvm(path: string, options: LibsvmOptions = {}): Promise<LibsvmData> {
  checkOptions(options);
  return parseLibsvm(path, readBytes(path, options.onProgress), options);
}

/** `path` only names the stream in errors. */
export function parseLibsvm(
  path: string,
  source: AsyncIterable<Uint8Array>,
  options: LibsvmOptions = {},
): Promise<LibsvmData> {
  return parseLibsvmFiles([path], () => source, options, LIBRARY_WORDING);
}

/** The rows of all the files, in order. */
export async function parseLibsvmFiles(
  paths: readonly string[],
  bytesOf: (path: string) => AsyncIterable<Uint8Array>,
  options: LibsvmOptions,
  say: Wording,
): Promise<LibsvmData> {
  const reader = new Reader(options, say);
  for (const path of paths) await reader.read(path, asciiCompatible(bytesOf(path)));
  return reader.finish(paths, [reader.tally]);
}

function checkOptions({ indexBase, columns, precision }: LibsvmOptions): void {
  const refuse = (name: string, value: unknown, wanted: string): never => {
    const shown = typeof value === 'string' ? `'${value}'` : String(value);
    throw new RangeError(`readLibsvm: ${name} is ${shown}. Give ${wanted}.`);
  };
  if (![undefined, 0, 1].includes(indexBase)) refuse('indexBase', indexBase, '0 or 1');
  if (columns !== undefined && !(Number.isInteger(columns) && columns >= 0)) {
    refuse('columns', columns, 'a whole number from 0 up');
  }
  if (![undefined, 'float32', 'float64'].includes(precision)) {
    refuse('precision', precision, "'float32' or 'float64'");
  }
}
