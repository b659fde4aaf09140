// A shader can bind as few as eight buffers, and the solver reads dozens of vectors at once. So some
// are copied into shared buffers, the slabs. A tensor never changes, so its copy serves until it is freed.
import type * as tf from '@tensorflow/tfjs';
import type { CommandStream } from './command-stream.js';
import { Stretches } from './stretches.js';

/** In words. The most is what every device can bind. */
const SLAB = { least: 2 ** 18, most: 2 ** 25 };
const MAX_SLABS = 4;
/** Beside a pass over a longer vector, one more dispatch costs nothing. */
const LONGEST_COPY = 2 ** 21;
/** A slab that has grown is dropped when less of it is in use, so that a result cannot hold on to it. */
const LEAST_USE = 1 / 8;

/** Where a vector's entries are. */
export interface Location {
  readonly buffer: GPUBuffer;
  readonly start: number;
}

interface Slab {
  buffer: GPUBuffer;
  readonly stretches: Stretches;
}

export class Slabs {
  private readonly slabs = new Set<Slab>();
  private readonly copies = new Map<object, { slab: Slab; start: number }>();

  constructor(
    private readonly stream: CommandStream,
    private readonly bufferOf: (tensor: tf.Tensor) => GPUBuffer,
    private readonly largestArray: number,
  ) {}

  /** Where each vector is, after copying enough of them to leave `maxBuffers`, as far as room allows. */
  locate(vectors: readonly tf.Tensor[], maxBuffers: number): Location[] {
    const distinct = [...new Map(vectors.map((vector) => [vector.dataId, vector])).values()];
    const bufferCount = (): number =>
      new Set(distinct.map(({ dataId }) => this.copies.get(dataId)?.slab ?? dataId)).size;
    // The shortest cost least to copy, and the oldest are the likeliest to be read again.
    const candidates = distinct
      .filter(({ dataId, size }) => size <= LONGEST_COPY && !this.copies.has(dataId))
      .sort((a, b) => a.size - b.size || a.id - b.id);
    for (const vector of candidates) if (bufferCount() > maxBuffers) this.copy(vector);
    return vectors.map((vector) => {
      const copy = this.copies.get(vector.dataId);
      return copy
        ? { buffer: copy.slab.buffer, start: copy.start }
        : { buffer: this.bufferOf(vector), start: 0 };
    });
  }

  /** Its room may be reused at once: the next copy comes later in the stream than any reader. */
  forget(dataId: object): void {
    const copy = this.copies.get(dataId);
    if (!copy) return;
    const { slab, start } = copy;
    this.copies.delete(dataId);
    slab.stretches.free(start);
    const capacity = slab.buffer.size / 4;
    if (slab.stretches.used > (capacity > SLAB.least ? LEAST_USE * capacity : 0)) return;
    for (const [other, copy] of this.copies) if (copy.slab === slab) this.copies.delete(other);
    this.slabs.delete(slab);
    this.release(slab.buffer);
  }

  private copy(vector: tf.Tensor): void {
    const source = this.bufferOf(vector);
    const room = this.roomFor(vector.size);
    if (!room) return;
    this.stream.copy(source, room.slab.buffer, room.start, vector.size);
    this.copies.set(vector.dataId, room);
  }

  private roomFor(length: number): { slab: Slab; start: number } | undefined {
    for (const slab of this.slabs) {
      const start = slab.stretches.take(length);
      if (start === undefined) continue;
      const { buffer } = slab;
      if (4 * (start + length) > buffer.size) {
        slab.buffer = this.acquire(start + length);
        this.stream.copy(buffer, slab.buffer, 0, start);
        this.release(buffer);
      }
      return { slab, start };
    }
    if (this.slabs.size === MAX_SLABS) return undefined;
    const stretches = new Stretches(Math.min(SLAB.most, this.largestArray));
    this.slabs.add({ buffer: this.acquire(length), stretches });
    return this.roomFor(length);
  }

  /** Sizes double, so growing copies each entry about once more. */
  private acquire(length: number): GPUBuffer {
    const capacity = Math.max(SLAB.least, 2 ** Math.ceil(Math.log2(length)));
    return this.stream.acquireStorage(Math.min(capacity, this.largestArray));
  }

  /** tfjs's pool never shrinks, so only the smallest go back to it. */
  private release(buffer: GPUBuffer): void {
    this.stream.release(buffer, buffer.size <= 4 * SLAB.least);
  }
}
