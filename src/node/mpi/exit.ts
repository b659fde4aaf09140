// A process that exits without `close()`. Both launchers end the whole job when a rank exits with
// no `MPI_Finalize`, so that call is made only where all ranks have succeeded.
import { ALONE, openCluster } from '../../cluster/open.js';
import type { MpiTransport } from './transport.js';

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
    if (transport.isClosed || code !== 0 || Number(process.exitCode ?? 0) !== 0) return;
    if (transport.isIdle && allAreClosing()) return transport.close();
    process.exitCode = 1;
    console.error(
      `tfjs-cg: Rank ${transport.rank} exited before a fit was over, which ends the job. Make the same calls on every rank, and await them.`,
    );
  });
}
