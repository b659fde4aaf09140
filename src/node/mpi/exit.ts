// A process that exits without `close()`. Both launchers end the whole job when a rank exits with
// no `MPI_Finalize`, so that call is made only where all ranks have succeeded.
import { fstatSync, readSync, writeSync } from 'node:fs';
import { ALONE, openCluster } from '../../cluster/open.js';
import type { MpiTransport } from './transport.js';

/** An earlier exit handler may have changed the code. */
const isFailure = (code: number): boolean => Number(process.exitCode ?? code) !== 0;

/**
 * MPICH's launcher overlooks a process that fails before it has started MPI, and leaves the others
 * waiting. After the greeting with which MPI would have started, it ends the job.
 */
export function reportEarlyFailure(): void {
  const { env } = process;
  const socket = Number(env.PMI_FD);
  // A rank's child has the variables without the socket.
  if (!env.MPI_LOCALNRANKS || !isSocket(socket)) return;
  process.on('exit', (code) => {
    // `hideLauncher` has removed the size once MPI has started.
    if (!env.PMI_SIZE || !isFailure(code)) return;
    try {
      writeSync(socket, 'cmd=init pmi_version=1 pmi_subversion=1\n');
      // Unread, the answer would make the launcher report an error of its own.
      readSync(socket, Buffer.alloc(1024));
    } catch {
      // The launcher is gone.
    }
  });
}

function isSocket(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isSocket();
  } catch {
    return false;
  }
}

/** What `close()` sends. An exit handler cannot await, and so cannot call that. */
async function closingHeader(): Promise<Float64Array> {
  let header: Float64Array = new Float64Array(0);
  const sum = (values: Float64Array): void => {
    header = values;
  };
  await openCluster({ ...ALONE, sum }).close();
  return header;
}

export async function closeAtExit(transport: MpiTransport): Promise<void> {
  const own = await closingHeader();
  const allAreClosing = (): boolean => {
    const all = own.slice();
    transport.sumSync(all);
    return own.every((value, at) => all[at] === transport.size * value);
  };
  process.on('exit', (code) => {
    if (transport.isClosed || isFailure(code)) return;
    if (transport.isIdle && allAreClosing()) return transport.close();
    process.exitCode = 1;
    console.error(
      `tfjs-cg: Rank ${transport.rank} exited before a fit was over, which ends the job. Make the same calls on every rank, and await them.`,
    );
  });
}
