// Sums of many lengths, and in every kind of array.
import { connect } from 'tfjs-cg/mpi';
import { connectionOf } from '../../../src/cluster/cluster.js';
import { fingerprint } from '../../../src/cluster/fingerprint.js';
import { report } from './report.js';

const cluster = await connect();
const { rank, size } = cluster;
const { transport } = connectionOf(cluster);

/** How many entries differ from the sum of an arithmetic series, which is exact. */
async function wrongEntries(values: Float64Array) {
  for (let at = 0; at < values.length; at++) values[at] = (rank + 1) * (at + 0.5);
  await transport.sum(values);
  const factor = (size * (size + 1)) / 2;
  return values.reduce((wrong, value, at) => wrong + Number(value !== factor * (at + 0.5)), 0);
}

const wrong = [];
const rounded = [];
for (const length of [0, 1, 8, 2 ** 15, 2 ** 15 + 1, 100_003]) {
  wrong.push(await wrongEntries(new Float64Array(length)));
  const memory = new WebAssembly.Memory({ initial: 16, maximum: 16, shared: true });
  const around = new Float64Array(memory.buffer, 0, length + 2).fill(7);
  wrong.push(await wrongEntries(around.subarray(1, -1)), around[0] - 7, around[length + 1] - 7);
  // The order of these additions shows in their last bits.
  const values = new Float64Array(length).map((_, at) => Math.sin(at + rank) * 3 ** rank);
  await transport.sum(values);
  rounded.push(fingerprint(values));
}
if (process.argv.includes('long')) wrong.push(await wrongEntries(new Float64Array(2 ** 24 + 3)));

const isSame = (await connect()) === cluster;
await cluster.close();
const afterClose = await connect().catch(({ message }) => message);
report(cluster, { rank, size, wrong, rounded, isSame, afterClose });
