// Carries an error from the ranks that have one to all the others.
import type { Connection } from './cluster.js';
import { fromNumbers, gatherBy, send, toNumbers } from './header.js';

interface Description {
  readonly kind: keyof typeof KINDS;
  readonly message: string;
  /** Such as an exit code. */
  readonly fields: Record<string, unknown>;
}

const KINDS = { RangeError, TypeError, Error };

/** To be called by all ranks, after a header that told of a failure. It gives the error to throw. */
export async function shareFailure(
  connection: Connection,
  own?: { error: unknown },
): Promise<unknown> {
  const sum = (values: Float64Array): Promise<void> => send(connection, values);
  const all = await gatherBy(sum, connection.transport, own ? toNumbers(describe(own.error)) : []);
  if (own) return own.error;
  const rank = all.findIndex(({ length }) => length > 0);
  const { kind, message, fields } = fromNumbers<Description>(all[rank]);
  return Object.assign(new KINDS[kind](`On rank ${rank}: ${message}`), fields, { rank });
}

function describe(error: unknown): Description {
  if (!(error instanceof Error)) return { kind: 'Error', message: String(error), fields: {} };
  const kinds = Object.keys(KINDS) as Description['kind'][];
  const fields = Object.entries(error).filter(
    ([name, value]) => name !== 'message' && ['string', 'number'].includes(typeof value),
  );
  return {
    kind: kinds.find((kind) => error instanceof KINDS[kind]) ?? 'Error',
    message: error.message,
    fields: Object.fromEntries(fields),
  };
}
