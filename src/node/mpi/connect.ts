import { isMainThread } from 'node:worker_threads';
import { type Cluster, connectionOf, type Transport } from '../../cluster/cluster.js';
import { ALONE, openCluster } from '../../cluster/open.js';
import { startMpi } from './binding.js';
import { closeAtExit, reportEarlyFailure } from './exit.js';
import { checkSize, findLauncher, hideLauncher, type Launcher } from './launcher.js';
import { loadKoffi, loadLibrary } from './load.js';
import { keepingSignalHandlers } from './signals.js';
import { MpiTransport } from './transport.js';

/** MPI starts once in a process, which may hold both the ESM and the CommonJS build. */
const WORLD = Symbol.for('tfjs-cg.mpi');
const shared = globalThis as { [WORLD]?: Promise<Cluster> };

// On import, as a program may throw before it connects.
if (isMainThread) reportEarlyFailure();

/**
 * Joins the processes that `mpirun` or `srun` started with this one, or without a launcher gives a
 * cluster of one. Every call gives the same cluster.
 */
export async function connect(): Promise<Cluster> {
  shared[WORLD] ??= open();
  const cluster = await shared[WORLD];
  if (connectionOf(cluster).state === 'closed') {
    throw new Error(
      'The cluster has been closed, and MPI cannot start twice in a process. Close it only after the last fit.',
    );
  }
  return cluster;
}

async function open(): Promise<Cluster> {
  const launcher = findLauncher(process.env);
  return openCluster(launcher ? await join(launcher) : ALONE);
}

async function join(launcher: Launcher): Promise<Transport> {
  if (!isMainThread) {
    throw new Error('Only the main thread can join an MPI job. Call connect() there.');
  }
  const koffi = await loadKoffi();
  // UCX would rewrite mmap and its kin in place, which is a race with V8's threads that call them.
  process.env.UCX_MEM_EVENTS ??= 'no';
  const mpi = keepingSignalHandlers(koffi, () => {
    const { library, file } = loadLibrary(koffi, launcher);
    const started = startMpi(library, file);
    checkSize(launcher, started.size, file);
    return started;
  });
  hideLauncher(process.env);
  const transport = new MpiTransport(mpi);
  await closeAtExit(transport);
  return transport;
}
