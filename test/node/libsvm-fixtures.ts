import { Ranks } from '../../src/cluster/ranks.js';
import { LIBRARY_WORDING } from '../../src/core/errors.js';
import type { SparseRows } from '../../src/device/rows.js';
import { FileError } from '../../src/node/file-error.js';
import { type LibsvmOptions, parseLibsvm } from '../../src/node/read-libsvm.js';
import { readLibsvmPart } from '../../src/node/read-libsvm-part.js';

/** Parses text or bytes that arrive in chunks of the given sizes, in rotation. */
export function parse(input: string | Uint8Array, options?: LibsvmOptions, sizes = [Infinity]) {
  const bytes = Buffer.from(input);
  async function* chunks() {
    for (let at = 0, k = 0; at < bytes.length; k++) {
      const end = at + sizes[k % sizes.length];
      yield bytes.subarray(at, end);
      at = end;
    }
  }
  return parseLibsvm('data.svm', chunks(), options);
}

/** This rank's part of the files. */
export function readPart(cluster, paths: string[], options: LibsvmOptions = {}) {
  return Ranks.run(cluster, {}, (ranks) => readLibsvmPart(ranks, paths, options, LIBRARY_WORDING));
}

export async function refusal(reading: Promise<unknown>): Promise<FileError> {
  const outcome = await reading.catch((error) => error);
  if (outcome instanceof FileError) return outcome;
  throw new Error('Expected a FileError.', { cause: outcome });
}

/** Each row as [column, value] pairs. */
export function pairs({ rows, rowPointers, columnIndices, values }: SparseRows) {
  return Array.from({ length: rows }, (_, row) =>
    Array.from(columnIndices.subarray(rowPointers[row], rowPointers[row + 1]), (column, k) => [
      column,
      values[rowPointers[row] + k],
    ]),
  );
}

export function dense(X: SparseRows) {
  return pairs(X).map((entries) => {
    const row = new Array(X.columns).fill(0);
    for (const [column, value] of entries) row[column] = value;
    return row;
  });
}
