// How fast this machine reads memory, which is the limit for a kernel that streams its data.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import asc from 'assemblyscript/asc';
import { ask } from '../protocol.js';
import { PYTHON } from '../python.js';

export const STREAM_BYTES = 2 ** 29;
const PASSES = 9;

// Several streams at once keep more reads in flight than one does.
const SOURCE = `
export function prepare(bytes: usize): void {
  memory.grow(i32(bytes >> 16));
  memory.fill(0, 1, bytes);
}
export function read(bytes: usize): i32 {
  const part = bytes >> 2;
  let bits = i32x4.splat(0);
  for (let at: usize = 0; at < part; at += 16) {
    const near = v128.or(v128.load(at), v128.load(at + part));
    const far = v128.or(v128.load(at + 2 * part), v128.load(at + 3 * part));
    bits = v128.or(bits, v128.or(near, far));
  }
  return i32(v128.any_true(bits));
}`;

const READER = `
const { parentPort, workerData: { binary, bytes } } = require('node:worker_threads');
const { prepare, read } = new WebAssembly.Instance(new WebAssembly.Module(binary)).exports;
prepare(bytes);
parentPort.on('message', () => parentPort.postMessage(read(bytes)));`;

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
  const options = { optimizeLevel: 3, runtime: 'stub', enable: ['simd'] };
  const { binary, stderr } = await asc.compileString(SOURCE, options);
  if (!binary) throw new Error(`The streaming read did not compile: ${stderr}`);
  const request = JSON.stringify({ bytes: STREAM_BYTES, threads });
  const numpy: number[] = ask([PYTHON, 'bench/peers/bandwidth.py'], request);
  const rates: Bandwidth[] = [];
  for (const [k, count] of threads.entries()) {
    rates.push({ threads: count, wasm: await wasmRate(binary, count), numpy: numpy[k] });
  }
  return rates;
}
