// A WebAssembly memory of our own, for float64 arrays, which no tfjs backend can hold.
import { HeapFullError } from './heap-full.js';
import { alignToCacheLine } from './partition.js';
import type { Address } from './routines.js';
import { allowedThreads } from './thread-count.js';

const PAGE_BYTES = 65_536;
const MAX_PAGES = 65_536;

export class PrivateHeap {
  readonly memory = new WebAssembly.Memory({
    initial: 1,
    maximum: MAX_PAGES,
    shared: allowedThreads() > 1,
  });
  private wholeView = new DataView(this.memory.buffer);
  /** The free ranges in order, none touching the next. The last runs on past the memory's end. */
  private readonly gaps = [{ start: 0, end: MAX_PAGES * PAGE_BYTES }];

  /** All of memory, valid until the next allocation. */
  view(): DataView {
    return this.wholeView;
  }

  allocate(wanted: number): Address {
    const bytes = alignToCacheLine(wanted);
    const gap = this.gaps.find(({ start, end }) => end - start > bytes);
    if (!gap) {
      throw new HeapFullError(
        `A float64 run needs ${Math.ceil(bytes / 2 ** 20)} MiB more than fits in WebAssembly's 4 GiB. Use precision: 'float32'.`,
      );
    }
    const missing = gap.start + bytes - this.wholeView.byteLength;
    if (missing > 0) {
      this.memory.grow(Math.ceil(missing / PAGE_BYTES));
      this.wholeView = new DataView(this.memory.buffer);
    }
    gap.start += bytes;
    return gap.start - bytes;
  }

  free(start: Address, bytes: number): void {
    const { gaps } = this;
    const end = start + alignToCacheLine(bytes);
    let at = gaps.findIndex((gap) => gap.start >= end);
    if (gaps[at].start === end) gaps[at].start = start;
    else gaps.splice(at, 0, { start, end });
    if (gaps[--at]?.end === start) gaps[at].end = gaps.splice(at + 1, 1)[0].end;
  }

  withScratch<T>(bytes: number, use: (address: Address) => T): T {
    const address = this.allocate(bytes);
    try {
      return use(address);
    } finally {
      this.free(address, bytes);
    }
  }
}
