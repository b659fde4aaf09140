// A sum over a whole array ends in a dispatch of one workgroup, which costs far more to start than to
// run. So those are put off until a total is read, and then made as one.
import * as tf from '@tensorflow/tfjs';
import { type Buffer, type Kernel, type Output, Scalars } from '../../../compiler/kernel.js';
import { type Reduction, sizeOf } from '../../../compiler/node.js';
import { IDENTITY } from './expressions.js';

export type Launch = (buffers: readonly tf.Tensor[]) => void;

/** A kernel that reduces consecutive stretches of its last buffer, each to one number. */
interface Pending {
  readonly kernel: Kernel;
  /** Handles on its partial results, and on the buffer of each output. */
  readonly tensors: readonly tf.Tensor[];
}

/** One kernel over the tensors of them all. */
function merge(pending: readonly Pending[]): Kernel {
  const scalars = new Scalars();
  const buffers: Buffer[] = [];
  const outputs: Output[] = [];
  for (const { kernel, tensors } of pending) {
    const length = sizeOf(kernel.shape);
    const counter = { offset: 0, strides: [1], lookups: [] };
    const within = scalars.leaf({ kind: 'within', at: counter, length });
    const buffer = buffers.length;
    buffers.push(...tensors.map(({ size }) => ({ size })));
    for (const [at, { reduction }] of kernel.outputs.entries()) {
      const partial = scalars.leaf({
        kind: 'load',
        buffer,
        at: { ...counter, offset: at * length },
      });
      const identity = scalars.constant(IDENTITY[reduction as Reduction]);
      const value = scalars.apply('select', [within, partial, identity]);
      outputs.push({ buffer: buffer + 1 + at, at: { ...counter, strides: [0] }, value, reduction });
    }
  }
  return {
    shape: [Math.max(...pending.map(({ kernel }) => sizeOf(kernel.shape)))],
    buffers,
    outputs,
  };
}

export class PendingTotals {
  private readonly pending: Pending[] = [];
  /** By the last of the kernels that were merged. A program merges the same ones on every run. */
  private readonly merged = new WeakMap<Kernel, { kernels: Kernel[]; launch: Launch }>();

  constructor(private readonly compile: (kernel: Kernel) => Launch) {}

  add(kernel: Kernel, buffers: readonly tf.Tensor[]): void {
    const needed = [buffers.length - 1, ...kernel.outputs.map(({ buffer }) => buffer)];
    const tensors = needed.map((at) => tf.keep(tf.reshape(buffers[at], [-1])));
    this.pending.push({ kernel, tensors });
  }

  /** Completes the totals, if one of them is among these tensors. */
  completeFor(operands: readonly tf.Tensor[]): void {
    const isOperand = (tensor: tf.Tensor): boolean =>
      operands.some(({ dataId }) => dataId === tensor.dataId);
    if (this.pending.some(({ tensors }) => tensors.some(isOperand))) this.complete();
  }

  complete(): void {
    if (this.pending.length === 0) return;
    const kernels = this.pending.map(({ kernel }) => kernel);
    const last = kernels[kernels.length - 1];
    let merged = this.merged.get(last);
    if (
      merged?.kernels.length !== kernels.length ||
      merged.kernels.some((x, at) => x !== kernels[at])
    ) {
      merged = { kernels, launch: this.compile(merge(this.pending)) };
      this.merged.set(last, merged);
    }
    merged.launch(this.pending.flatMap(({ tensors }) => tensors));
    this.clear();
  }

  clear(): void {
    for (const { tensors } of this.pending.splice(0)) tf.dispose([...tensors]);
  }
}
