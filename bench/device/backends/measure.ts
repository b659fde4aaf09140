// Runs in a page as well as in Node.
import { selectBackend } from 'tfjs-cg';
import { describeAdapter } from './adapter.js';
import { type Meter, Traffic } from './meter.js';
import { meter as tensorflow } from './meters/tensorflow.js';
import { meter as webgl } from './meters/webgl.js';
import { meter as webgpu } from './meters/webgpu.js';
import { type Answer, type Instance, PROBLEMS } from './problems.js';

interface Solved extends Omit<Answer, 'x'> {
  /** The objective at the answer, in float64. */
  value: number;
  /** Of the first run, which compiles kernels. */
  firstSeconds: number;
  /** Of each later run. */
  seconds: number[];
  /** Over the whole first run. Absent on the host's backends. */
  traffic?: Traffic;
}

export type Run = { problem: string; size: number } & (Solved | { error: string });

export interface Request {
  backend: string;
  /** For a real GPU, and for anything else. */
  sizes: { gpu: number[]; other: number[] };
}

export type Measurement = { gpu: boolean; adapter: string; runs: Run[] } | { absent: string };

const REPEATS = 3;

async function timed(instance: Instance, precision?: 'float32'): Promise<[Answer, number]> {
  const start = performance.now();
  const answer = await instance.solve(precision);
  return [answer, (performance.now() - start) / 1000];
}

async function solve(instance: Instance, isWasm: boolean, repeats: number, meter?: Meter) {
  // By default a small fit leaves the backend for float64. wasm keeps every route that it has.
  const precision = isWasm ? undefined : 'float32';
  const traffic = meter && new Traffic();
  const stops = meter?.(traffic) ?? [];
  const [{ x, ...answer }, firstSeconds] = await timed(instance, precision).finally(() => {
    for (const stop of stops.reverse()) stop();
  });
  const seconds: number[] = [];
  while (seconds.length < repeats) seconds.push((await timed(instance, precision))[1]);
  return { ...answer, value: instance.value(x), firstSeconds, seconds, traffic };
}

export async function measure({ backend, sizes }: Request): Promise<Measurement> {
  const selection = await selectBackend(backend).catch((error: Error) => error);
  if (selection instanceof Error) return { absent: selection.message };
  const { name, gpu } = selection;
  const meter = { tensorflow, webgl, webgpu }[name];
  const repeats = gpu || name === 'wasm' ? REPEATS : 0;
  const runs: Run[] = [];
  for (const [problem, make] of Object.entries(PROBLEMS)) {
    for (const size of gpu ? sizes.gpu : sizes.other) {
      const outcome = await solve(make(size), name === 'wasm', repeats, meter).catch((error) => ({
        error: String(error?.message ?? error),
      }));
      runs.push({ problem, size, ...outcome });
    }
  }
  return { gpu, adapter: describeAdapter(), runs };
}
