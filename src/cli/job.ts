import { type Cluster, type Connection, connectionOf } from '../cluster/cluster.js';
import type { OwnLimits, Ranks } from '../cluster/ranks.js';
import { findLauncher } from '../node/mpi/launcher.js';
import { asFailure, usageError } from './failure.js';
import type { FitFlags } from './flags.js';
import type { Terminal } from './terminal.js';

type Traffic = Connection['traffic'];

/** The processes that run one command: this one alone, or with --mpi all that a launcher started. */
export class Job {
  private cluster?: Cluster;

  constructor(
    private readonly terminal: Terminal,
    private readonly connect: () => Promise<Cluster>,
    /** Whether a usage error must go through `refuse`, so that only one rank prints it. */
    readonly holdsUsageErrors: boolean,
  ) {}

  async start({ mpi, checkpoint }: Pick<FitFlags, 'mpi' | 'checkpoint'>): Promise<void> {
    if (mpi) {
      this.cluster = await this.connect().catch((error: Error) => {
        throw usageError(error.message);
      });
      this.terminal.silent = this.cluster.rank > 0;
      return;
    }
    if ((findLauncher(process.env)?.leastSize ?? 1) > 1) {
      this.terminal.note(
        'This process fits all the rows alone. Add --mpi to divide them among the ranks.',
      );
    }
    if (!checkpoint) return;
    // Only the fit of a cluster offers checkpoints.
    const { ALONE, openCluster } = await import('../cluster/open.js');
    this.cluster = openCluster(ALONE);
  }

  /** Throws a usage error on all ranks, for arguments that could not be parsed. */
  async refuse(message: string): Promise<never> {
    await this.start({ mpi: true }).catch(() => undefined);
    return this.run({}, () => Promise.reject(usageError(message)));
  }

  /** If `work` fails on one rank, it fails on all, with the exit code. */
  async run<T>(limits: OwnLimits, work: (ranks?: Ranks) => Promise<T>): Promise<T> {
    if (!this.cluster) return work();
    const { Ranks } = await import('../cluster/ranks.js');
    return Ranks.run(this.cluster, limits, (ranks) =>
      work(ranks).catch((error) => Promise.reject(asFailure(error))),
    );
  }

  async metered<T>(work: () => Promise<T>): Promise<{ result: T; traffic?: Traffic }> {
    if (!this.cluster) return { result: await work() };
    const { traffic } = connectionOf(this.cluster);
    const before = { ...traffic };
    const result = await work();
    const added = (key: keyof Traffic): number => traffic[key] - before[key];
    return {
      result,
      traffic: { calls: added('calls'), bytes: added('bytes'), vectors: added('vectors') },
    };
  }

  /** Closes the cluster, and gives rank 0's exit code: the ranks may have failed in different ways. */
  async end(code: number): Promise<number> {
    if (!this.cluster) return code;
    // A launcher kills the other ranks as soon as one exits with an error.
    await this.terminal.flush();
    try {
      const [first] = await this.run({}, (ranks) => (ranks as Ranks).fromFirst([code]));
      await this.cluster.close();
      return first;
    } catch (error) {
      const failure = asFailure(error);
      if (code === 0) this.terminal.tell('error', failure.message);
      return code || failure.exitCode;
    }
  }
}
