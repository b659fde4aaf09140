// One run on all the ranks of a cluster. Each makes the same exchanges in the same order, so whatever
// a run decides must follow from their results: never from its own rows, clock or signal.
import { ABORTED, Interruption, limitReached } from '../core/budget.js';
import { checkOptions } from '../core/option-checks.js';
import {
  CLUSTER_CHECKS,
  type Cluster,
  type ClusterOption,
  type Connection,
  connectionOf,
} from './cluster.js';
import { shareFailure } from './failure.js';
import { fingerprint } from './fingerprint.js';
import {
  exchangeHeaders,
  fromNumbers,
  gatherBy,
  HEADER_SCALARS,
  type Headers,
  send,
  toNumbers,
} from './header.js';

/** The limits that each rank sees for itself. */
export interface OwnLimits {
  readonly signal?: AbortSignal;
  readonly maxSeconds?: number;
}

/** Adds up over the ranks in place. */
type SumOverRanks = <T extends Float64Array>(values: T) => Promise<T>;

export class Ranks {
  readonly rank: number;
  readonly size: number;
  private readonly stop = new AbortController();
  private readonly startTime = performance.now();
  /** The error with which the run has ended on all ranks. */
  private ending?: { error: unknown };

  private constructor(
    private readonly connection: Connection,
    private readonly own: OwnLimits,
  ) {
    this.rank = connection.transport.rank;
    this.size = connection.transport.size;
  }

  /** Runs `work` on every rank. If it throws on one, it throws on all, with that cause. */
  static async run<T>(
    cluster: Cluster,
    limits: OwnLimits,
    work: (ranks: Ranks) => Promise<T>,
    /** Frees a result that another rank's failure has made void. */
    discard?: (result: T) => void,
  ): Promise<T> {
    const connection = connectionOf(cluster);
    if (connection.state === 'closed') {
      throw new Error('The cluster has been closed. Close it only after the last fit.');
    }
    if (connection.state === 'busy') {
      throw new Error('A cluster runs one fit at a time. Await each before you start the next.');
    }
    connection.state = 'busy';
    const ranks = new Ranks(connection, limits);
    let done: { result: T } | undefined;
    try {
      done = { result: await work(ranks) };
      await ranks.exchange(-1);
      return done.result;
    } catch (error) {
      if (done) discard?.(done.result);
      if (ranks.ending) throw error;
      await exchangeHeaders(connection, { failed: true });
      throw await shareFailure(connection, { error });
    } finally {
      connection.state = 'idle';
    }
  }

  /** In place of the caller's: a signal that all ranks see at the same exchange, for a time limit too. */
  get limits(): OwnLimits {
    return { signal: this.stop.signal, maxSeconds: undefined };
  }

  readonly sum: SumOverRanks = (values) => this.sumAt(values, 0);

  /** As `sum`, but throws unless the ranks have the same `tag`, such as a fingerprint of x. */
  async sumAt<T extends Float64Array>(values: T, tag: number): Promise<T> {
    const isShort = values.length <= HEADER_SCALARS;
    const both = fingerprint([tag, values.length]);
    const { scalars } = await this.exchange(both, isShort ? values : undefined);
    if (isShort) values.set(scalars.subarray(0, values.length));
    else {
      this.connection.traffic.vectors++;
      await send(this.connection, values);
    }
    return values;
  }

  async totals(...numbers: (number | boolean)[]): Promise<number[]> {
    return [...(await this.sum(Float64Array.from(numbers, Number)))];
  }

  /** Each rank's numbers, in rank order. */
  gatherNumbers(own: ArrayLike<number>): Promise<Float64Array[]> {
    return gatherBy(this.sum, this, own);
  }

  /** Each rank's value, in rank order and by way of JSON, which makes null of undefined and NaN. */
  async gather<T>(own: T): Promise<T[]> {
    return (await this.gatherNumbers(toNumbers(own))).map(fromNumbers<T>);
  }

  /** Rank 0's numbers. Every rank gives as many. */
  fromFirst(own: ArrayLike<number>): Promise<Float64Array> {
    return this.sum(this.rank === 0 ? Float64Array.from(own) : new Float64Array(own.length));
  }

  private async exchange(tag: number, scalars?: Float64Array): Promise<Headers> {
    if (this.ending) throw this.ending.error;
    const { signal, maxSeconds = Infinity } = this.own;
    const late = (performance.now() - this.startTime) / 1000 >= maxSeconds;
    const own = { tag, scalars, late, aborted: signal?.aborted };
    const all = await exchangeHeaders(this.connection, own);
    if (all.failed > 0) this.end(await shareFailure(this.connection));
    if (all.closing > 0) this.end(new Error(CLOSED_ELSEWHERE));
    if (!all.haveOneTag) this.end(new Error(OUT_OF_STEP));
    if (this.stop.signal.aborted) return all;
    if (all.aborted > 0) this.stop.abort(new Interruption(ABORTED));
    else if (all.late > 0) {
      const limits = await gatherBy(
        (values) => send(this.connection, values),
        this,
        late ? [maxSeconds] : [],
      );
      const [limit] = limits.find(({ length }) => length > 0) as Float64Array;
      this.stop.abort(new Interruption(limitReached('max-time', 'maxSeconds', limit)));
    }
    return all;
  }

  private end(error: unknown): never {
    this.ending = { error };
    throw error;
  }
}

/** For an entry that takes `cluster`. Its `work` checks the other options, so that all ranks hear of a bad one. */
export async function withRanks<T>(
  options: ClusterOption & OwnLimits,
  work: (ranks?: Ranks) => Promise<T>,
  discard?: (result: T) => void,
): Promise<T> {
  const cluster = options?.cluster;
  if (cluster === undefined) return work();
  checkOptions({ cluster }, CLUSTER_CHECKS);
  return Ranks.run(cluster, options, work, discard);
}

const CLOSED_ELSEWHERE =
  'Another rank closed the cluster instead of joining this fit. Look for an error in its output.';
const OUT_OF_STEP =
  'The ranks are out of step. Make the same calls, with the same options, on every rank, and run the same versions of Node and tfjs-cg.';
