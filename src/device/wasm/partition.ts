// Splits a range into tasks for `parallelFor`. The split depends on sizes alone, so that sums are
// rounded alike for any number of threads.

export type Part = readonly [start: number, count: number];

/** The least work worth a task, in floats read or written: about 30 µs. */
const MIN_WORK = 2 ** 17;

export interface Grain {
  /** Every part but the last has a multiple of this many items. */
  readonly multiple: number;
  /** More parts balance the load better, but each may cost a buffer. */
  readonly maxParts: number;
}

/** At least one part, of `items` that take `work` in all. */
export function split(items: number, work: number, { multiple, maxParts }: Grain): Part[] {
  const wanted = Math.min(maxParts, Math.floor(work / MIN_WORK), Math.floor(items / multiple));
  if (wanted < 2) return [[0, items]];
  // A power of two divides evenly between two threads or four.
  const count = 2 ** Math.floor(Math.log2(wanted));
  const start = (part: number): number =>
    part === count ? items : Math.floor((part * items) / count / multiple) * multiple;
  return Array.from({ length: count }, (_, part) => [start(part), start(part + 1) - start(part)]);
}

const CACHE_LINE = 64;

/** Rounds up, so that two threads' buffers share no cache line. */
export function alignToCacheLine(bytes: number): number {
  return Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
}
