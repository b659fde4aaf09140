// Kernels on the host's arrays: generated, where that pays and the engine allows it, else interpreted.
import type { Kernel } from '../../compiler/kernel.js';
import { sizeOf } from '../../compiler/node.js';
import { compileKernel, tryKernels } from '../wasm/codegen/launch.js';
import { PrivateHeap } from '../wasm/private-heap.js';
import { WorkerPool } from '../wasm/worker-pool.js';
import { interpret } from './interpreter.js';

/** With fewer passes, a hundred calls save less time than generating the code takes. */
const LEAST_GENERATED = 2048;

let machine: { heap: PrivateHeap; pool: WorkerPool } | undefined;

export function compileForHost(kernel: Kernel): (buffers: Float64Array[]) => void {
  try {
    if (sizeOf(kernel.shape) >= LEAST_GENERATED) return generate(kernel);
  } catch {
    // No WebAssembly, no SIMD, or no leave to compile.
  }
  return interpret(kernel);
}

function generate(kernel: Kernel): (buffers: Float64Array[]) => void {
  const heap = machine?.heap ?? new PrivateHeap();
  machine ??= tryKernels({ heap, pool: new WorkerPool(heap.memory) });
  const launch = compileKernel(machine, kernel, 'float64');
  const written = new Set(kernel.outputs.map(({ buffer }) => buffer));
  const starts = [0];
  for (const [at, { size }] of kernel.buffers.entries()) starts.push(starts[at] + size);
  const total = starts.pop() as number;
  return (buffers) =>
    heap.withScratch(8 * total, (address) => {
      const view = (): Float64Array => new Float64Array(heap.view().buffer, address, total);
      // Results too, since another kernel may have written a part of one.
      for (const [at, buffer] of buffers.entries()) view().set(buffer, starts[at]);
      launch(starts.map((start) => address + 8 * start));
      for (const at of written) {
        buffers[at].set(view().subarray(starts[at], starts[at] + buffers[at].length));
      }
    });
}
