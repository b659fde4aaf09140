import * as tf from '@tensorflow/tfjs';
import type { Ranks } from '../cluster/ranks.js';
import { ABORTED, Interruption } from '../core/budget.js';
import { describe } from '../core/option-checks.js';
import { awaiting, runAsync } from '../core/task.js';
import { isRecord } from './by-name.js';
import { checkValues } from './check-values.js';
import { type Chunk, type Examples, gatherChunk, sliceChunk, toChunk } from './chunk.js';
import { type ClassTable, classTables, weighClasses } from './class-weights.js';
import type { Network } from './network.js';

export type Batches = tf.data.Dataset<tf.TensorContainer>;

export function isDataset(value: unknown): value is Batches {
  return typeof (value as Batches | null)?.iterator === 'function';
}

interface SourceOptions {
  /** What messages put before `xs` and `ys`. */
  readonly origin: string;
  readonly batchSize?: number;
  readonly classWeight?: unknown;
  readonly signal?: AbortSignal;
  /** On a cluster the rows are those of all ranks, in their order, of which this one visits its own. */
  readonly ranks?: Ranks;
}

/** Rows that can be passed over again and again, with one chunk in memory at a time. */
export class DataSource {
  /** Known after `scan`, as are the three counts below. */
  rows = 0;
  ownRows = 0;
  /** The place of this process's first row among all. */
  firstRow = 0;
  /** Of all the inputs of its own rows. */
  entries = 0;
  private readonly source: Batches | Chunk;
  private readonly tables: (ClassTable | undefined)[];
  /** Data that is one chunk is prepared once. */
  private whole?: Chunk;

  constructor(
    data: Batches | Examples,
    private readonly network: Network,
    private readonly options: SourceOptions,
  ) {
    this.tables = classTables(options.classWeight, network.outputs);
    if (isDataset(data) && data.size === Infinity) {
      throw new RangeError(
        `${this.name} is endless, but every evaluation passes over all of it. Remove repeat(), or add take().`,
      );
    }
    this.source = isDataset(data) ? data : toChunk(data, network, options.origin);
  }

  /** A first pass, which counts the rows and checks their values. */
  async scan(): Promise<void> {
    const { network, tables, options } = this;
    for await (const chunk of this.chunks()) {
      await checkValues(chunk, network, tables, { origin: options.origin, firstRow: this.ownRows });
      this.count(chunk);
    }
    await this.countAll();
    if (this.rows === 0) throw new RangeError(`${this.name} is empty. Give it one row or more.`);
    this.prepareWhole();
  }

  /** All the rows, if they were given as tensors. */
  get tensors(): Chunk | undefined {
    return isDataset(this.source) ? undefined : this.source;
  }

  /** A new source, of some of these tensors' rows. It needs no scan. */
  async subset(rows: number[]): Promise<DataSource> {
    const chunk = gatherChunk(this.tensors as Chunk, rows);
    let subset: DataSource | undefined;
    try {
      const { inputs: xs, targets: ys, weights: sampleWeight } = chunk;
      subset = new DataSource({ xs, ys, sampleWeight }, this.network, this.options);
      subset.count(chunk);
      await subset.countAll();
      subset.prepareWhole();
      return subset;
    } catch (error) {
      subset?.dispose();
      throw error;
    } finally {
      tf.dispose(chunk);
    }
  }

  /** Visits each chunk, and then frees it. Throws an `Interruption` if the signal aborts between two. */
  async forEach(visit: (chunk: Chunk) => void): Promise<void> {
    if (this.whole) return visit(this.whole);
    let rows = 0;
    for await (const raw of this.chunks()) {
      rows += raw.rows;
      const chunk = this.prepare(raw);
      try {
        visit(chunk);
      } finally {
        tf.dispose(chunk);
      }
    }
    if (rows !== this.ownRows) {
      throw new Error(
        `${this.name} gave ${this.ownRows} rows on its first pass and ${rows} on a later one. It must ` +
          'give the same rows each time: let its generator function start afresh.',
      );
    }
  }

  /** The mean over all rows of a vector that `measure` gives as its mean over a chunk. */
  async mean(measure: (chunk: Chunk) => tf.Tensor): Promise<number[]> {
    let total: tf.Tensor = tf.scalar(0);
    try {
      await this.forEach((chunk) => {
        const before = total;
        total = tf.tidy(() => tf.add(before, tf.mul(measure(chunk), chunk.rows / this.rows)));
        before.dispose();
      });
      return await this.addUp([...(await total.data())]);
    } finally {
      total.dispose();
    }
  }

  dispose(): void {
    tf.dispose(this.whole);
    if (!isDataset(this.source)) tf.dispose(this.source);
  }

  private get name(): string {
    return this.options.origin ? 'The validation data' : 'The training data';
  }

  private count({ rows, inputs }: Chunk): void {
    this.ownRows += rows;
    for (const { size } of inputs) this.entries += size;
  }

  private async countAll(): Promise<void> {
    const { ranks } = this.options;
    const counts = ranks ? await ranks.gather(this.ownRows) : [this.ownRows];
    for (const [rank, count] of counts.entries()) {
      if (rank === ranks?.rank) this.firstRow = this.rows;
      this.rows += count;
    }
  }

  private async addUp(own: number[]): Promise<number[]> {
    const { ranks } = this.options;
    if (!ranks) return own;
    // A rank with no rows has not seen how long the vector is.
    const hasRows = this.ownRows > 0;
    const [length] = await ranks.totals(hasRows && this.firstRow === 0 ? own.length : 0);
    return [...(await ranks.sum(hasRows ? Float64Array.from(own) : new Float64Array(length)))];
  }

  private prepareWhole(): void {
    const { source, ownRows: rows, options } = this;
    const isOneChunk = !isDataset(source) && rows > 0 && rows <= (options.batchSize ?? Infinity);
    this.whole = isOneChunk ? this.prepare(source) : undefined;
  }

  /** A new chunk, in the types that the model takes and with its class weights multiplied in. */
  private prepare({ rows, inputs, targets, weights }: Chunk): Chunk {
    const as = (tensor: tf.Tensor, dtype: tf.DataType = 'float32'): tf.Tensor =>
      tensor.dtype === dtype ? tf.reshape(tensor, tensor.shape) : tf.cast(tensor, dtype);
    return tf.tidy(() => ({
      rows,
      inputs: inputs.map((input, index) => as(input, this.network.model.inputs[index].dtype)),
      targets: targets.map((target) => as(target)),
      weights: weights.map((weight, index) => {
        const table = this.tables[index];
        const ofClass = table && weighClasses(targets[index], table);
        if (!weight) return ofClass;
        return ofClass ? tf.mul(as(weight), ofClass) : as(weight);
      }),
    }));
  }

  private async *chunks(): AsyncGenerator<Chunk> {
    const { source } = this;
    let isFirst = true;
    for await (const chunk of isDataset(source) ? this.batches(source) : this.slices(source)) {
      try {
        if (!isFirst) await this.pause();
        isFirst = false;
        if (chunk.rows > 0) yield chunk;
      } finally {
        tf.dispose(chunk);
      }
    }
  }

  private async pause(): Promise<void> {
    // An empty task, after which the event loop gets a turn if one is due.
    await runAsync(awaiting(async () => {}));
    if (this.options.signal?.aborted) throw new Interruption(ABORTED);
  }

  private *slices(all: Chunk): Generator<Chunk> {
    const { batchSize = all.rows } = this.options;
    for (let start = 0; start < all.rows; start += batchSize) {
      yield sliceChunk(all, start, Math.min(batchSize, all.rows - start));
    }
  }

  /** Disposes of each batch, as `model.fitDataset` does. */
  private async *batches(dataset: Batches): AsyncGenerator<Chunk> {
    const iterator = await dataset.iterator();
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      const batch: unknown = next.value;
      try {
        if (!isRecord(batch) || !('xs' in batch && 'ys' in batch)) {
          throw new TypeError(
            `${this.name} must give batches of the form { xs, ys }, but gave ${describe(batch)} without them.`,
          );
        }
        const { xs, ys, sampleWeight } = batch;
        yield toChunk({ xs, ys, sampleWeight }, this.network, `${this.options.origin}batch.`);
      } finally {
        tf.dispose(next.value);
      }
    }
  }
}
