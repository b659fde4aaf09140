import * as tf from '@tensorflow/tfjs';
import { gemm } from '../gemm.js';
import type { Runtime } from '../runtime.js';
import type { KernelOverride, OpOverrides } from './override.js';

function matrixShape({ shape }: tf.Tensor, isTransposed: boolean): number[] {
  return isTransposed ? shape.slice(-2).reverse() : shape.slice(-2);
}

export function productOps(runtime: Runtime): OpOverrides['kernels'] {
  const { heap } = runtime;

  const matMul: KernelOverride = ({ a, b, bias }, attributes) => {
    // While it records a gradient, tfjs applies any activation as an op of its own.
    if ((attributes.activation ?? 'linear') !== 'linear' || a.rank < 2 || b.rank < 2)
      return undefined;
    const [transposeA, transposeB] = [
      Boolean(attributes.transposeA),
      Boolean(attributes.transposeB),
    ];
    const [rows, inner] = matrixShape(a, transposeA);
    const [innerOfB, columns] = matrixShape(b, transposeB);
    const batch = a.shape.slice(0, -2);
    if (inner !== innerOfB || !tf.util.arraysEqual(batch, b.shape.slice(0, -2))) return undefined;
    if (bias && !tf.util.arraysEqual(bias.shape, [columns])) return undefined;
    const [x, y] = [heap.addressOf(a), heap.addressOf(b)];
    const shared = { rows, inner, columns, bias: bias ? heap.addressOf(bias) : undefined };
    return heap.output([...batch, rows, columns], (out) => {
      for (let i = 0; i < a.size / (rows * inner); i++) {
        const left = { address: x + i * rows * inner * 4, isTransposed: transposeA };
        const right = { address: y + i * inner * columns * 4, isTransposed: transposeB };
        gemm(runtime, { ...shared, a: left, b: right }, out + i * rows * columns * 4);
      }
    });
  };

  return { BatchMatMul: matMul, _FusedMatMul: matMul };
}
