// Every exchange starts with a header of one fixed length. So a rank that has failed, or is closing,
// can meet the others whatever they are about to exchange, and none is left waiting.
import type { Connection } from './cluster.js';

const FLAGS = ['failed', 'closing', 'aborted', 'late'] as const;
/** So many numbers ride in the header, and need no call of their own. */
export const HEADER_SCALARS = 2;
/** Small enough that the sum of squares is exact. */
const TAGS = 2 ** 16;

type Flag = (typeof FLAGS)[number];

export interface Header extends Partial<Record<Flag, boolean>> {
  /** A hash of what the ranks must have in common. */
  readonly tag?: number;
  readonly scalars?: Float64Array;
}

/** How many ranks raised each flag. */
export interface Headers extends Record<Flag, number> {
  readonly haveOneTag: boolean;
  readonly scalars: Float64Array;
}

export async function exchangeHeaders(connection: Connection, own: Header): Promise<Headers> {
  const tag = ((own.tag ?? 0) >>> 0) % TAGS;
  const start = FLAGS.length + 2;
  const values = new Float64Array(start + HEADER_SCALARS);
  values.set([...FLAGS.map((flag) => Number(own[flag] ?? false)), tag, tag * tag]);
  values.set(own.scalars ?? [], start);
  await send(connection, values);
  const [failed, closing, aborted, late, tags, squares] = values;
  const { size } = connection.transport;
  // Both hold only where the variance is 0, so every rank comes to the same answer.
  const haveOneTag = tags === size * tag && squares === size * tag * tag;
  return { failed, closing, aborted, late, haveOneTag, scalars: values.subarray(start) };
}

export async function send(
  { transport, traffic }: Connection,
  values: Float64Array,
): Promise<void> {
  traffic.calls++;
  traffic.bytes += values.byteLength;
  await transport.sum(values);
}

/** Each rank's numbers, in rank order. `sum` is called twice. */
export async function gatherBy(
  sum: (values: Float64Array) => Promise<unknown>,
  { rank, size }: { rank: number; size: number },
  own: ArrayLike<number>,
): Promise<Float64Array[]> {
  const lengths = new Float64Array(size);
  lengths[rank] = own.length;
  await sum(lengths);
  const starts = [0];
  for (const [at, length] of lengths.entries()) starts.push(starts[at] + length);
  const all = new Float64Array(starts[size]);
  all.set(own, starts[rank]);
  if (all.length > 0) await sum(all);
  return Array.from(lengths, (_, at) => all.subarray(starts[at], starts[at + 1]));
}

export function toNumbers(value: unknown): Uint8Array {
  return new TextEncoder().encode(JSON.stringify([value]));
}

export function fromNumbers<T>(numbers: Float64Array): T {
  return JSON.parse(new TextDecoder().decode(Uint8Array.from(numbers)))[0];
}
