// Graphs in generated WGSL, on the tensors of the webgpu backend.
import type * as tf from '@tensorflow/tfjs';
import type { Graph } from '../../compiler/graph.js';
import type { Node, NodeOf } from '../../compiler/node.js';
import { type Executor, tensorExecutor } from '../executor.js';
import { tensorOperation } from '../reference/operations.js';
import { untaped } from '../untaped.js';
import { compileKernel } from './codegen/launch.js';
import { PendingTotals } from './codegen/totals.js';
import type { Gpu } from './gpu.js';

/**
 * tfjs's product works in tiles, each entry in one running sum. It pays only where every side fills
 * part of a tile, and there are entries enough to occupy a GPU.
 */
const LEAST_PRODUCT = { side: 8, entries: 2 ** 12 };
/** tfjs gives each product of a batch a workgroup along one axis, and every device allows this many. */
const MAX_BATCH = 65_535;

function callsProduct({ shape: [batch, rows, columns], size, inputs }: NodeOf<'matmul'>): boolean {
  const inner = inputs[0].size / batch / rows;
  const { side, entries } = LEAST_PRODUCT;
  return Math.min(rows, inner, columns) >= side && size >= entries && batch <= MAX_BATCH;
}

/**
 * Indices on a GPU cannot be checked beforehand. As in tfjs's own kernels there, one that is out of
 * range gathers 0 and scatters nothing.
 */
function guardIndices(graph: Graph, outputs: readonly Node[]): Node[] {
  return graph.rewrite(outputs, (node, [x, indices]) => {
    if (node.kind !== 'gather' && node.kind !== 'scatter') return undefined;
    const guarded = (values: Node, length: number): Node => {
      const along = node.shape.map((_, axis) => (axis === node.axis ? indices.size : 1));
      const index = graph.reshape(indices, along);
      const bounds = [graph.map('lessEqual', 0, index), graph.map('lessEqual', index, length - 1)];
      return graph.map('select', graph.map('and', ...bounds), values, 0);
    };
    return node.kind === 'gather'
      ? guarded(graph.withOperands(node, [x, indices]), x.shape[node.axis])
      : graph.withOperands(node, [guarded(x, node.shape[node.axis]), indices]);
  });
}

export function webgpuExecutor(gpu: Gpu): Executor<tf.Tensor> {
  const totals = new PendingTotals((kernel) => compileKernel(gpu, kernel));
  const executor = tensorExecutor('wgsl', {
    operation(node) {
      const operation = tensorOperation(node);
      return (operands) => {
        totals.completeFor(operands);
        return operation(operands);
      };
    },
    fused: {
      allocate: (size) => gpu.allocate(size),
      compile: (kernel) => compileKernel(gpu, kernel, totals),
      callsProduct,
    },
  });
  return {
    ...executor,
    compile(graph, outputs) {
      const executable = executor.compile(graph, guardIndices(graph, outputs));
      return {
        ...executable,
        run: (inputAt) =>
          untaped(() => {
            try {
              const results = executable.run(inputAt);
              totals.complete();
              return results;
            } finally {
              totals.clear();
            }
          }),
      };
    },
  };
}
