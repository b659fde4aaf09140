// Graphs in float64, beside any backend. Inputs are copied in, those that do not vary only once.
import * as tf from '@tensorflow/tfjs';
import type { Node, NodeOf, Storage } from '../../compiler/node.js';
import { Program, type Target } from '../../compiler/program.js';
import type { Entries, Executor } from '../executor.js';
import { tensorOperation } from '../reference/operations.js';
import { untaped } from '../untaped.js';
import { BYTES } from './codegen/formats.js';
import { compileKernel, type Machine, tryKernels } from './codegen/launch.js';
import { PrivateHeap } from './private-heap.js';
import type { Address } from './routines.js';
import { WorkerPool } from './worker-pool.js';

interface Block {
  readonly address: Address;
  readonly size: number;
  readonly storage: Storage;
  handles: number;
}

const ARRAYS = {
  float32: Float32Array,
  float64: Float64Array,
  int32: Int32Array,
  bool: Uint8Array,
};

let machine: (Machine & { heap: PrivateHeap }) | undefined;

/** Whether this engine runs generated kernels, which need SIMD and leave to compile. */
export function hasFloat64Executor(): boolean {
  try {
    if (machine) return true;
    const heap = new PrivateHeap();
    machine = tryKernels({ heap, pool: new WorkerPool(heap.memory) });
    return true;
  } catch {
    return false;
  }
}

function inFloat32(node: Node): (operands: Float64Array[]) => ArrayLike<number> {
  const operation = tensorOperation(node);
  return (operands) =>
    untaped(() =>
      operation(
        operands.map((values) => tf.tensor1d(new Float32Array(values))),
      ).dataSync<'float32'>(),
    );
}

/** To be called only if `hasFloat64Executor`. */
export function float64Executor(): Executor<Float64Array> {
  const started = machine as NonNullable<typeof machine>;
  const { heap } = started;
  const allocate = (size: number, storage: Storage = 'float64'): Block => {
    return { address: heap.allocate(size * BYTES[storage]), size, storage, handles: 1 };
  };
  const free = (block: Block): void => {
    if (--block.handles === 0) heap.free(block.address, block.size * BYTES[block.storage]);
  };
  const viewOf = ({ address, size, storage }: Block): InstanceType<(typeof ARRAYS)[Storage]> =>
    new ARRAYS[storage](heap.view().buffer as ArrayBuffer, address, size);
  const copyIn = (values: ArrayLike<number>, storage: Storage): Block => {
    const block = allocate(values.length, storage);
    viewOf(block).set(values);
    return block;
  };
  const target: Target<Block> = {
    share(block) {
      block.handles++;
      return block;
    },
    free,
    operation(node) {
      const run = (node as NodeOf<'routine'>).routine.inFloat64 ?? inFloat32(node);
      return (operands) =>
        copyIn(run(operands.map((block) => new Float64Array(viewOf(block)))), 'float64');
    },
    fused: {
      allocate,
      compile(kernel) {
        const launch = compileKernel(started, kernel, 'float64');
        return (buffers) => launch(buffers.map(({ address }) => address));
      },
      callsProduct: () => false,
    },
  };

  const identityOf = (entries: Entries): object =>
    entries instanceof Float64Array ? entries : entries.dataId;
  /** The latest entries of each input. */
  const copies = new Map<number, { identity: object; block: Block }>();
  function copyOf(entries: Entries, { slot, storage = 'float64' }: NodeOf<'input'>): Block {
    const [identity, old] = [identityOf(entries), copies.get(slot)];
    if (old?.identity === identity) return old.block;
    const block = copyIn(entries instanceof Float64Array ? entries : entries.dataSync(), storage);
    if (old) free(old.block);
    copies.set(slot, { identity, block });
    return block;
  }

  return {
    precision: 'float64',
    code: 'wasm',
    compile(graph, outputs) {
      const program = new Program(target, graph, outputs);
      return {
        length: program.length,
        run(inputAt) {
          const blocks = program.run(
            (input) => copyOf(inputAt(input.slot), input),
            ({ slot }) => identityOf(inputAt(slot)),
          );
          const results = blocks.map((block) => new Float64Array(viewOf(block)));
          for (const block of blocks) free(block);
          return results;
        },
        dispose: () => program.dispose(),
      };
    },
    dispose(): void {
      for (const { block } of copies.values()) free(block);
      copies.clear();
    },
  };
}
