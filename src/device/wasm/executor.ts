// Graphs in float32, on the tensors of the wasm backend.
import type * as tf from '@tensorflow/tfjs';
import type { NodeOf } from '../../compiler/node.js';
import { type Executor, tensorExecutor } from '../executor.js';
import { tensorOperation } from '../reference/operations.js';
import { compileKernel } from './codegen/launch.js';
import { gemm } from './gemm.js';
import type { Runtime } from './runtime.js';

/** Below these, a product is better as a sum that fuses with its neighbours. */
const LEAST_PRODUCT = { work: 2 ** 12, inner: 5, innerOfWide: 9, side: 8 };

function callsProduct({
  shape: [, rows, columns],
  inputs: [a],
  transposeB,
}: NodeOf<'matmul'>): boolean {
  const inner = (a.shape[1] * a.shape[2]) / rows;
  const { work, side } = LEAST_PRODUCT;
  const leastInner = LEAST_PRODUCT[columns >= side && !transposeB ? 'innerOfWide' : 'inner'];
  return rows * inner * columns >= work && inner >= leastInner && Math.max(rows, columns) >= side;
}

function product(runtime: Runtime, node: NodeOf<'matmul'>): (operands: tf.Tensor[]) => tf.Tensor {
  const { heap } = runtime;
  const [batch, rows, columns] = node.shape;
  const inner = node.inputs[0].size / batch / rows;
  return ([left, right]) => {
    const [x, y] = [heap.addressOf(left), heap.addressOf(right)];
    return heap.vector(node.size, (out) => {
      for (let at = 0; at < batch; at++) {
        const a = { address: x + at * rows * inner * 4, isTransposed: node.transposeA };
        const b = { address: y + at * inner * columns * 4, isTransposed: node.transposeB };
        gemm(runtime, { a, b, rows, inner, columns }, out + at * rows * columns * 4);
      }
    });
  };
}

export function wasmExecutor(runtime: Runtime): Executor<tf.Tensor> {
  const { heap } = runtime;
  return tensorExecutor('wasm', {
    operation: (node) => (node.kind === 'matmul' ? product(runtime, node) : tensorOperation(node)),
    fused: {
      allocate: (size) => heap.vector(size, () => undefined),
      compile(kernel) {
        const launch = compileKernel(runtime, kernel, 'float32');
        return (buffers) => launch(buffers.map((tensor) => heap.locate(tensor)));
      },
      callsProduct,
    },
  });
}
