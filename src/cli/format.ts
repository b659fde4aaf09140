import { once } from 'node:events';
import { open, stat } from 'node:fs/promises';
import { constants, gunzipSync } from 'node:zlib';
import { usageError } from './failure.js';
import type { FitFlags, Format, PredictFlags } from './flags.js';

type Flags = FitFlags & PredictFlags;

const HEAD_BYTES = 2 ** 15;
const NUMBER = /^[-+]?[\d.,]+(e[-+]?\d+)?$/i;
const PAIR = /^(qid|[-+]?\d+):[^:;]*$/i;

const OWN_FLAGS: Readonly<Record<Format, Partial<Record<keyof Flags, string>>>> = {
  libsvm: { indexBase: '--index-base' },
  table: {
    target: '--target',
    sampleWeight: '--sample-weight',
    offset: '--offset',
    columns: '--columns',
    ignore: '--ignore',
    textColumns: '--text-columns',
    numberColumns: '--number-columns',
    delimiter: '--delimiter',
    decimal: '--decimal',
    encoding: '--encoding',
    header: '--header',
    skipLines: '--skip-lines',
    comment: '--comment',
    missing: '--missing',
    dateOrder: '--date-order',
    keep: '--keep',
  },
};

/** By --format, else by extension, else by content, else as `expected`. A list is LIBSVM. */
export async function chooseFormat(
  paths: readonly string[],
  flags: Partial<Flags>,
  expected?: Format,
): Promise<Format> {
  const declared = (path: string): Format | undefined =>
    byExtension(flags.format ? `.${flags.format}` : path);
  const isList = paths.length > 1;
  const table = paths.find((path) => declared(path) === 'table');
  if (isList && table) {
    throw usageError(
      `Only LIBSVM files can be read as a list, and ${table} is a table. Give one table with all the rows.`,
    );
  }
  const [path] = paths;
  const [tableFlag, libsvmFlag] = [OWN_FLAGS.table, OWN_FLAGS.libsvm].map(
    (own) => Object.entries(own).find(([key]) => flags[key as keyof Flags] !== undefined)?.[1],
  );
  const format =
    (isList ? 'libsvm' : declared(path)) ??
    (await byContent(path)) ??
    expected ??
    (tableFlag ? 'table' : libsvmFlag ? 'libsvm' : undefined);
  if (!format) {
    throw usageError(`${path} is a pipe, which can be read only once. Give its --format.`);
  }
  const misplaced = format === 'table' ? libsvmFlag : tableFlag;
  if (misplaced) {
    throw usageError(
      `${misplaced} does not apply to ${path}, which is ${format === 'table' ? 'a table' : 'a LIBSVM file'}. Leave it out, or give another --format.`,
    );
  }
  return format;
}

function byExtension(path: string): Format | undefined {
  if (/\.[ct]sv(\.gz)?$/i.test(path)) return 'table';
  return /\.(svm|libsvm|svmlight)(\.gz)?$/i.test(path) ? 'libsvm' : undefined;
}

async function byContent(path: string): Promise<Format | undefined> {
  try {
    const head = path === '-' ? await peekAtStdin() : await headOf(path);
    if (!head) return undefined;
    const isGzip = head[0] === 0x1f && head[1] === 0x8b;
    const bytes = isGzip ? gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }) : head;
    return looksLikeLibsvm(bytes) ? 'libsvm' : 'table';
  } catch {
    return 'table'; // The reader will say what is wrong with the file.
  }
}

/** Judges by the first line that is more than a comment or a lone number. */
function looksLikeLibsvm(bytes: Buffer): boolean {
  // Keeping only ASCII drops byte-order marks, and the zeros of UTF-16.
  const text = bytes.toString('latin1', 0, HEAD_BYTES).replace(/[^\t\r\n -~]/g, '');
  for (const line of text.split(/[\r\n]/)) {
    const [first, ...rest] = line.split('#')[0].trim().split(/\s+/);
    if (rest.length === 0 && (first === '' || NUMBER.test(first))) continue;
    if (NUMBER.test(first)) return PAIR.test(rest[0]);
    const areAllPairs = rest.every((token) => PAIR.test(token));
    return areAllPairs && (rest.length > 1 || (PAIR.test(first) && !first.includes(',')));
  }
  return false;
}

async function headOf(path: string): Promise<Buffer | undefined> {
  if ((await stat(path)).isFIFO()) return undefined;
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** The first bytes, which are put back for the reader. */
function peekAtStdin(): Promise<Buffer> {
  const { stdin } = process;
  return new Promise((resolve, reject) => {
    const peek = (): void => {
      const head: Buffer | null = stdin.read(HEAD_BYTES);
      if (!head) return;
      stdin.off('readable', peek).unshift(head);
      resolve(head);
    };
    stdin.on('readable', peek);
    once(stdin, 'end').then(() => resolve(Buffer.alloc(0)), reject);
  });
}
