// Sums over MPI, whose own blocking calls keep a core busy for as long as they wait.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Transport } from '../../cluster/cluster.js';
import type { Mpi } from './binding.js';

/** Up to here a sum is polled. A longer one follows a header, so all ranks have arrived for it. */
const MAX_POLLED = 2 ** 15;
/** The most entries in a call. It keeps counts of bytes too within 32 bits, and bounds MPI's scratch space. */
const MAX_COUNT = 2 ** 24;

const SPIN_MS = 0.1;
/** A nap is this share of the wait so far, and so adds little to it. */
const NAP_SHARE = 1 / 32;
/** From here on, naps are long enough for timers, and the event loop runs during them. */
const LONG_WAIT_MS = 32;

/**
 * MPICH 4.0 over TCP hangs in `MPI_Finalize` if a rank answers another's disconnect while still in its
 * last sum (pmodels/mpich, pull request 6596). This pause lets all ranks leave that sum first.
 */
const QUIET_MS = 100;

export class MpiTransport implements Transport {
  readonly rank: number;
  readonly size: number;
  /** False after an error too, which leaves MPI in no defined state. */
  isIdle = true;
  isClosed = false;
  /** MPI writes here between calls. Shared memory is never moved or detached, as a caller's array may be. */
  private readonly buffer = new Float64Array(new SharedArrayBuffer(8 * MAX_POLLED));
  private readonly neverSet = new Int32Array(new SharedArrayBuffer(4));
  private failure?: unknown;

  constructor(private readonly mpi: Mpi) {
    this.rank = mpi.rank;
    this.size = mpi.size;
  }

  async sum(values: Float64Array): Promise<void> {
    if (this.failure) throw this.failure;
    try {
      for (const _ of this.summing(values)) await sleep(1);
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }

  /** For a process that is exiting, whose event loop will not run again. */
  sumSync(values: Float64Array): void {
    for (const _ of this.summing(values)) this.nap(1);
  }

  close(): void {
    this.isClosed = true;
    if (this.size > 1) this.nap(QUIET_MS);
    this.mpi.finalize();
  }

  /** Pauses wherever it should sleep for a millisecond. */
  private *summing(values: Float64Array): Generator<void> {
    this.isIdle = false;
    if (values.length > MAX_POLLED) {
      for (let at = 0; at < values.length; at += MAX_COUNT) {
        this.mpi.sum(values.subarray(at, at + MAX_COUNT));
      }
    } else {
      const staged = this.buffer.subarray(0, values.length);
      staged.set(values);
      this.mpi.startSum(staged);
      for (const start = performance.now(); !this.mpi.isDone(); ) {
        const waited = performance.now() - start;
        if (waited > LONG_WAIT_MS) yield;
        else if (waited > SPIN_MS) this.nap(NAP_SHARE * waited);
      }
      values.set(staged);
    }
    this.isIdle = true;
  }

  private nap(milliseconds: number): void {
    Atomics.wait(this.neverSet, 0, 0, milliseconds);
  }
}
