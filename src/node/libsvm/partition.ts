// Divides a list of files among ranks, in order, so that the most that any rank reads is least.
import type { Range } from './ranges.js';

export const STORAGES = ['plain', 'gzip', 'UTF-16'] as const;

export interface StoredFile {
  readonly size: number;
  /** Only a plain file can be cut. */
  readonly storage: (typeof STORAGES)[number];
}

export interface Piece extends Range {
  /** Its place in the list. */
  readonly file: number;
}

/** Roughly the bytes of text in a stored byte. */
const EXPANSION: Readonly<Record<StoredFile['storage'], number>> = {
  plain: 1,
  gzip: 4,
  'UTF-16': 0.5,
};

/** Each rank's pieces. The last ranks may have none. */
export function partition(files: readonly StoredFile[], ranks: number): Piece[][] {
  const total = files.reduce((sum, file) => sum + loadOf(file), 0);
  // Bisection on a rank's capacity.
  let [low, high] = [Math.ceil(total / ranks), total];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (fill(files, ranks, middle)) high = middle;
    else low = middle + 1;
  }
  return fill(files, ranks, high) as Piece[][];
}

function loadOf({ size, storage }: StoredFile): number {
  return Math.ceil(size * EXPANSION[storage]);
}

/** Fills one rank after another, unless the files do not fit. */
function fill(
  files: readonly StoredFile[],
  ranks: number,
  capacity: number,
): Piece[][] | undefined {
  const parts = Array.from({ length: ranks }, (): Piece[] => []);
  let [rank, room] = [0, capacity];
  for (const [file, stored] of files.entries()) {
    for (let start = 0; start < stored.size; ) {
      const isPlain = stored.storage === 'plain';
      const load = isPlain ? Math.min(room, stored.size - start) : loadOf(stored);
      if (load === 0 || load > room) {
        if (++rank === ranks) return undefined;
        room = capacity;
        continue;
      }
      const end = isPlain ? start + load : stored.size;
      parts[rank].push({ file, start, end });
      room -= load;
      start = end;
    }
  }
  return parts;
}
