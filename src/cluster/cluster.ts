// What a caller holds of a group of processes, and the one operation that a fit needs of it.
import type { Check } from '../core/option-checks.js';

/** Processes that fit one model together. `connect` in `tfjs-cg/mpi` gives one. */
export interface Cluster {
  /** This process's number, from 0. */
  readonly rank: number;
  /** The number of processes. */
  readonly size: number;
  /** Waits for the others to close too. A fit that they are still in fails. */
  close(): Promise<void>;
}

export interface ClusterOption {
  /** Makes this call one rank's part of a run that every rank makes together. */
  cluster?: Cluster;
}

export interface Transport {
  readonly rank: number;
  readonly size: number;
  /** Replaces each entry by its sum over the ranks, with the same bits on all. */
  sum(values: Float64Array): Promise<void> | void;
  close(): void;
}

/** What lies behind a `Cluster`. */
export interface Connection {
  readonly transport: Transport;
  state: 'idle' | 'busy' | 'closed';
  /** The transport's calls so far, the bytes that this rank gave them, and those calls that had a vector. */
  readonly traffic: { calls: number; bytes: number; vectors: number };
}

/** Registered, so that the ESM and CommonJS builds take each other's clusters. */
export const CONNECTION = Symbol.for('tfjs-cg.connection');

export function connectionOf(cluster: Cluster): Connection {
  return (cluster as unknown as Record<symbol, Connection>)[CONNECTION];
}

export const CLUSTER_CHECKS: Record<keyof ClusterOption, Check> = {
  cluster: {
    expected: "a cluster from `await connect()` in 'tfjs-cg/mpi'",
    accepts: (value) => typeof value === 'object' && value !== null && CONNECTION in value,
  },
};
