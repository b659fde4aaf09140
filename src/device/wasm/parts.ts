// How a job is cut up for `Machine.together`. The cuts depend on sizes alone, and not on the number
// of threads, so that every machine adds in the same order.

export type Part = readonly [start: number, count: number];

/** The least work worth handing over, in floats read or written: about 30 µs. */
const LEAST_WORK = 2 ** 17;

export interface Grain {
  /** Every part but the last has a multiple of this many items. */
  readonly multiple: number;
  /** More parts share out more evenly, but each may cost a buffer. */
  readonly most: number;
}

/** At least one part, of `items` that take `work` in all. */
export function split(items: number, work: number, { multiple, most }: Grain): Part[] {
  const wanted = Math.min(most, Math.floor(work / LEAST_WORK), Math.floor(items / multiple));
  if (wanted < 2) return [[0, items]];
  // A power of two shares out evenly between two threads or four.
  const count = 2 ** Math.floor(Math.log2(wanted));
  const start = (part: number): number =>
    part === count ? items : Math.floor((part * items) / count / multiple) * multiple;
  return Array.from({ length: count }, (_, part) => [start(part), start(part + 1) - start(part)]);
}

const CACHE_LINE = 64;

/** Rounds up, so that two threads' buffers share no cache line. */
export function wholeLines(bytes: number): number {
  return Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
}
