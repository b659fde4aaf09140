import { type Cluster, CONNECTION, type Connection, type Transport } from './cluster.js';
import { shareFailure } from './failure.js';
import { exchangeHeaders } from './header.js';

/** One process, with no MPI. */
export const ALONE: Transport = { rank: 0, size: 1, sum: () => undefined, close: () => undefined };

export function openCluster(transport: Transport): Cluster {
  const connection: Connection = {
    transport,
    state: 'idle',
    traffic: { calls: 0, bytes: 0, vectors: 0 },
  };
  const { rank, size } = transport;
  const cluster = { rank, size, close: (): Promise<void> => close(connection) };
  return Object.freeze(Object.defineProperty(cluster, CONNECTION, { value: connection }));
}

async function close(connection: Connection): Promise<void> {
  if (connection.state === 'closed') return;
  if (connection.state === 'busy') {
    throw new Error('The cluster is in use. Await its fit, or abort that, before closing it.');
  }
  connection.state = 'closed';
  for (;;) {
    const { closing, failed } = await exchangeHeaders(connection, { closing: true });
    if (closing === connection.transport.size) break;
    if (failed > 0) await shareFailure(connection);
  }
  connection.transport.close();
}
