// Runs in a page as well as in Node.
import { selectBackend } from 'tfjs-cg';
import { meter as host } from './meters/host.js';
import { meter as tensorflow } from './meters/tensorflow.js';
import { meter as webgl } from './meters/webgl.js';
import { meter as webgpu } from './meters/webgpu.js';
import { type SteadyState, steadyState } from './steady-state.js';
import { WORKLOADS } from './workloads.js';

export type Measurement = { gpu: boolean; runs: Record<string, SteadyState> } | { absent: string };

const ITERATIONS = 11;

export async function measure(backend: string, size: number): Promise<Measurement> {
  const selection = await selectBackend(backend).catch((error: Error) => error);
  if (selection instanceof Error) return { absent: selection.message };
  const meter = { tensorflow, webgl, webgpu }[selection.name] ?? host;
  const runs: Record<string, SteadyState> = {};
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    // The first run compiles the kernels.
    await workload(size, { maxIterations: 3 });
    runs[name] = await steadyState(meter, (options) =>
      workload(size, { ...options, maxIterations: ITERATIONS }),
    );
  }
  return { gpu: selection.gpu, runs };
}
