// How fast this machine reads memory, which is the limit for a kernel that streams its data.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { CACHE } from '../../harness/cache.js';
import { PYTHON } from '../../harness/python.js';
import { ask } from '../../linear/protocol.js';

export const STREAM_BYTES = 2 ** 29;
const PASSES = 9;

const READER = `
const { parentPort, workerData: { binary, bytes } } = require('node:worker_threads');
const { prepare, read } = new WebAssembly.Instance(new WebAssembly.Module(binary)).exports;
prepare(bytes);
parentPort.on('message', () => parentPort.postMessage(read(bytes)));`;

/** In a process of its own, since tsx is very slow to load the compiler. */
function compileRead(): Uint8Array {
  const file = join(CACHE, 'read.wasm');
  const compiler = [
    'node_modules/assemblyscript/bin/asc.js',
    'bench/device/bandwidth/assembly/read.ts',
  ];
  const flags = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--outFile', file];
  execFileSync(process.execPath, [...compiler, ...flags], { stdio: 'inherit' });
  return readFileSync(file);
}

async function wasmRate(binary: Uint8Array, threads: number): Promise<number> {
  const bytes = 2 ** 16 * Math.floor(STREAM_BYTES / threads / 2 ** 16);
  const options = { eval: true, execArgv: [], workerData: { binary, bytes } };
  const workers = Array.from({ length: threads }, () => new Worker(READER, options));
  let least = Infinity;
  for (let pass = 0; pass < PASSES; pass++) {
    const start = performance.now();
    for (const worker of workers) worker.postMessage('read');
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    least = Math.min(least, (performance.now() - start) / 1000);
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
  return (bytes * threads) / least;
}

export interface Bandwidth {
  threads: number;
  /** In bytes a second. */
  wasm: number;
  numpy: number;
}

export async function measureBandwidth(threads: number[]): Promise<Bandwidth[]> {
  const binary = compileRead();
  const request = JSON.stringify({ bytes: STREAM_BYTES, threads });
  const numpy: number[] = ask([PYTHON, 'bench/device/bandwidth/bandwidth.py'], request);
  const rates: Bandwidth[] = [];
  for (const [k, count] of threads.entries()) {
    rates.push({ threads: count, wasm: await wasmRate(binary, count), numpy: numpy[k] });
  }
  return rates;
}
