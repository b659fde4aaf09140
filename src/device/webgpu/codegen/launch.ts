// Compiles a kernel to shaders, and queues them.
import * as tf from '@tensorflow/tfjs';
import type { Kernel } from '../../../compiler/kernel.js';
import { sizeOf } from '../../../compiler/node.js';
import type { Gpu } from '../gpu.js';
import { WORKGROUP_SIZE } from '../shader.js';
import { type Binding, bindInputs } from './bindings.js';
import { inputsOf } from './expressions.js';
import { passShader } from './pass-shader.js';
import { type Pass, passesOf } from './passes.js';
import { guardBitsFor, ROUND_SUMS, WORDS_PER_ENTRY } from './scatter.js';
import type { Launch, PendingTotals } from './totals.js';

/** With `totals`, the last step of a reduction to one number is left to that. */
export function compileKernel(gpu: Gpu, kernel: Kernel, totals?: PendingTotals): Launch {
  const maxBindings = gpu.maxInputs + 1;
  const bindings = bindInputs(kernel, maxBindings);
  const passes = passesOf(kernel, maxBindings - bindings.length).map((pass) =>
    compilePass(gpu, kernel, pass, bindings, totals),
  );
  return (buffers) =>
    tf.tidy(() => {
      totals?.completeFor(buffers);
      const bound = bindings.map((binding) => {
        const tensors = binding.buffers.map((at) => buffers[at]);
        return tensors.length === 1 ? tensors[0] : gpu.concatenate(tensors);
      });
      for (const pass of passes) pass(buffers, bound);
    });
}

/** The result takes the kernel's buffers, and a tensor for each of the bindings. */
function compilePass(
  gpu: Gpu,
  kernel: Kernel,
  pass: Pass,
  bindings: readonly Binding[],
  totals?: PendingTotals,
): (buffers: readonly tf.Tensor[], bound: readonly tf.Tensor[]) => void {
  const read = inputsOf(pass.writes);
  // WebGPU refuses a binding that the shader does not use.
  const used = [...bindings.keys()].filter((at) =>
    bindings[at].buffers.some((buffer) => read.includes(buffer)),
  );
  const written = [...new Set(pass.writes.map(({ buffer }) => buffer))];
  const threads = pass.tiling.workgroups * WORKGROUP_SIZE;
  const rest = pass.finish;
  const finish: Launch | undefined =
    rest &&
    (totals && pass.tiling.results === 1
      ? (buffers): void => totals.add(rest, buffers)
      : compileKernel(gpu, rest, totals));
  const partialSizes = rest?.buffers.slice(-1).map(({ size }) => size) ?? [];

  // How an input is stored is known only from its tensor.
  const pipelines = new Map<string, GPUComputePipeline>();
  function pipelineFor(buffers: readonly tf.Tensor[]): GPUComputePipeline {
    const holdsIntegers = (buffer: number): boolean => gpu.holdsIntegers(buffers[buffer]);
    const key = read.filter(holdsIntegers).join();
    let pipeline = pipelines.get(key);
    if (!pipeline) {
      const inputs = used.map((at) => bindings[at]);
      pipeline = gpu.pipelineFor(passShader(kernel, pass, { inputs, written, holdsIntegers }));
      pipelines.set(key, pipeline);
    }
    return pipeline;
  }

  return (buffers, bound) => {
    const pipeline = pipelineFor(buffers);
    const inputs = used.map((at) => bound[at]);
    const all = [...buffers, ...partialSizes.map((size) => gpu.allocate(size))];
    const outputs = written.map((at) => all[at]);
    if (!pass.scatters) {
      gpu.dispatch(pipeline, threads, [...inputs, ...outputs]);
      finish?.(all);
      return;
    }
    const guardBits = guardBitsFor(sizeOf(kernel.shape));
    const sums = outputs.map(({ size }) => gpu.zeros(WORDS_PER_ENTRY * size));
    // One shader for both visits, since two might round a term differently.
    for (const isAdding of [0, 1])
      gpu.dispatch(pipeline, threads, [...inputs, ...sums], Uint32Array.of(isAdding, guardBits));
    for (const [at, output] of outputs.entries())
      gpu.run(ROUND_SUMS, output.size, [sums[at], output], Uint32Array.of(guardBits));
  };
}
