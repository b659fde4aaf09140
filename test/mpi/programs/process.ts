// What a rank's process can still do with MPI in it.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { connect } from 'tfjs-cg/mpi';
import { connectionOf } from '../../../src/cluster/cluster.js';
import { allowedThreads } from '../../../src/device/wasm/thread-count.js';
import { report } from './report.js';

/** A module with one page of memory, whose function `f` loads from the address that it is given. */
const LOAD = `0061736d01000000 01060160017f017f 03020100 0503010001 07050101660000 0a0901070020002802000b`;

function loadOutOfBounds() {
  const module = new WebAssembly.Module(Buffer.from(LOAD.replaceAll(' ', ''), 'hex'));
  try {
    new WebAssembly.Instance(module).exports.f(2 ** 20);
  } catch (error) {
    return error.message;
  }
}

/** Rank 0 comes a second late. */
async function wait(cluster) {
  const { transport } = connectionOf(cluster);
  await transport.sum(new Float64Array(8));
  let ticks = 0;
  const timer = setInterval(() => ticks++, 10);
  const before = process.cpuUsage();
  if (cluster.rank === 0) await sleep(1000);
  await transport.sum(new Float64Array(8));
  const { user, system } = process.cpuUsage(before);
  clearInterval(timer);
  return { ticks, cpuSeconds: (user + system) / 1e6 };
}

async function main() {
  const [inWorker] = await once(new Worker(process.argv[1]), 'message');
  const hangUp = once(process, 'SIGHUP');
  const cluster = await connect();
  process.kill(process.pid, 'SIGHUP');
  // A listener for a signal does not keep a process running.
  const alive = setTimeout(() => {}, 10_000);
  const [signal] = await hangUp;
  clearTimeout(alive);
  const waiting = await wait(cluster);
  const inChild = execFileSync(process.execPath, [process.argv[1], 'child'], { encoding: 'utf8' });
  const threads = allowedThreads();
  report(cluster, { inWorker, inChild, signal, trap: loadOutOfBounds(), threads, ...waiting });
}

if (!isMainThread) parentPort.postMessage(await connect().catch(({ message }) => message));
else if (process.argv[2] === 'child') process.stdout.write(JSON.stringify(await connect()));
else await main();
