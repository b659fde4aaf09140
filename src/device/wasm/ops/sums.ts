import { reductionOf } from '../../reduction.js';
import { Formula } from '../formula.js';
import type { Runtime } from '../runtime.js';
import { loopsOver, ONCE, stridesOf } from './axes.js';
import { broadcastFormula } from './elementwise.js';
import type { FusedGradient, KernelOverride, OpOverrides } from './override.js';

function summing({ heap, routines }: Runtime, isMean: boolean): KernelOverride {
  return ({ x }, attributes) => {
    const { axes, kept, count } = reductionOf(x, attributes);
    const loops = loopsOver(x.shape, stridesOf(x.shape), stridesOf(kept));
    const summed = loops.filter(({ strides }) => strides[1] === 0);
    if (summed.length > 1 || new Set(axes).size < axes.length) return undefined;
    const columns = (summed[0] ?? ONCE).strides[0] || 1;
    const blocks = x.size / count / columns;
    const divisor = isMean ? count : 1;
    const address = heap.addressOf(x);
    const shape = attributes.keepDims ? kept : kept.filter((_, axis) => !axes.includes(axis));
    return heap.output(shape, (out) => {
      if (columns === 1) return routines.sumRows(address, blocks, count, divisor, out);
      heap.withScratch(columns * 8, (scratch) => {
        for (let at = 0; at < blocks * columns * 4; at += columns * 4) {
          routines.sumColumns(address + at * count, count, columns, divisor, scratch, out + at);
        }
      });
    });
  };
}

function spreading(runtime: Runtime, isMean: boolean): FusedGradient {
  const { heap } = runtime;
  return (upstream, x, attributes) => {
    const { kept, count } = reductionOf(x, attributes);
    const totals = { address: heap.addressOf(upstream), shape: kept };
    return heap.withScratch(4, (address) => {
      heap.view().setFloat32(address, isMean ? 1 / count : 1, true);
      const share = { address, shape: [] };
      return heap.toTensor(broadcastFormula(runtime, Formula.Multiply, totals, share, x.shape));
    });
  };
}

export function sumOps(runtime: Runtime): OpOverrides {
  return {
    kernels: { Sum: summing(runtime, false), Mean: summing(runtime, true) },
    gradients: { Sum: spreading(runtime, false), Mean: spreading(runtime, true) },
  };
}
