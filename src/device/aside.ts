// The wasm backend, used beside the active one. It is active only within our own synchronous calls,
// so the caller's code never sees it. The caller's tensors are copied to it, where tfjs would move them.
import * as tf from '@tensorflow/tfjs';
import type { Device } from './contract.js';
import { copyTo } from './copy.js';
import { holderOf, type Started, startAside, withBackend } from './engine.js';
import type { Entries, Executor } from './executor.js';
import { activeDevice, activeExecutor, loadKernels } from './index.js';
import type { Placement } from './placement.js';
import { withoutProcessHandlers } from './wasm/process-handlers.js';
import { startWasm } from './wasm/start.js';

type Run = Placement['run'];

/** Throws if wasm cannot start. */
export async function openAside(): Promise<Placement & { dispose(): void }> {
  const wasm = await startAside('wasm', () => withoutProcessHandlers(startWasm));
  const run: Run = (work) => withBackend(wasm, work);
  await loadKernels('wasm');
  if (run(activeExecutor).code !== 'wasm') {
    throw new Error("our kernels need SIMD and tfjs's single-threaded build");
  }
  const device = boundDevice(run(activeDevice), run);
  const executors: Executor<tf.Tensor>[] = [];
  return {
    isAside: true,
    device,
    run,
    executor: () => executors[executors.push(copyingExecutor(wasm)) - 1],
    bring: (tensor) => copyTo(wasm.backend, tensor, [tensor.size], 'float32'),
    fetch: (vector) => copyTo(tf.backend(), vector),
    dispose(): void {
      for (const executor of executors) executor.dispose();
    },
  };
}

/** An object of plain functions and values, with each function called through `run`. */
function bound<T extends object>(target: T, run: Run): T {
  const members = Object.entries(target).map(([name, member]) => [
    name,
    typeof member === 'function'
      ? (...args: unknown[]): unknown => run(() => member.apply(target, args))
      : member,
  ]);
  return Object.fromEntries(members);
}

function boundDevice(device: Device<tf.Tensor>, run: Run): Device<tf.Tensor> {
  const own = bound(device, run);
  return {
    ...own,
    matrix: (X) => bound(own.matrix(X), run),
    denseMatrix: (...args) => bound(own.denseMatrix(...args), run),
  };
}

/** It keeps a copy of the latest input in each slot, so a constant crosses once. */
function copyingExecutor(wasm: Started): Executor<tf.Tensor> {
  const executor = withBackend(wasm, activeExecutor);
  const copies = new Map<number, { source: object; copy: tf.Tensor }>();

  function local(entries: Entries, slot: number): tf.Tensor {
    const tensor = entries as tf.Tensor;
    if (holderOf(tensor) === wasm.backend) return tensor;
    const old = copies.get(slot);
    if (old?.source === tensor.dataId && old.copy.dtype === tensor.dtype) return old.copy;
    const copy = tf.keep(copyTo(wasm.backend, tensor));
    old?.copy.dispose();
    copies.set(slot, { source: tensor.dataId, copy });
    return copy;
  }

  return {
    ...executor,
    compile(graph, outputs) {
      const executable = withBackend(wasm, () => executor.compile(graph, outputs));
      return {
        ...executable,
        run: (inputAt) =>
          withBackend(wasm, () => executable.run((slot) => local(inputAt(slot), slot))),
      };
    },
    dispose(): void {
      for (const { copy } of copies.values()) copy.dispose();
      copies.clear();
      executor.dispose();
    },
  };
}
