// A float64 device whose vectors stay in a WebAssembly memory, where kernels reach them with no copy.
import { Program, type Target } from '../../compiler/program.js';
import { formulaRunner } from '../formulas.js';
import { compileKernel } from '../wasm/codegen/launch.js';
import type { Block, HeapDevice, HeapRuntime } from './heap-contract.js';
import { storeRows } from './heap-matrix.js';
import { combineInto, float64Space } from './space.js';

const devices = new WeakMap<HeapRuntime, HeapDevice>();

export function heapDevice(runtime: HeapRuntime): HeapDevice {
  if (!devices.has(runtime)) devices.set(runtime, create(runtime));
  return devices.get(runtime) as HeapDevice;
}

function create(runtime: HeapRuntime): HeapDevice {
  const { heap } = runtime;
  const bytesOf = (size: number): number => 8 * Math.max(size, 1);
  const allocate = (size: number): Block => ({
    address: heap.allocate(bytesOf(size)),
    size,
    handles: 1,
  });
  const entries = ({ address, size }: Block): Float64Array =>
    new Float64Array(heap.view().buffer, address, size);
  const dispose = (block: Block): void => {
    if (--block.handles === 0) heap.free(block.address, bytesOf(block.size));
  };
  const filled = (size: number, fill: (result: Float64Array) => void): Block => {
    const block = allocate(size);
    fill(entries(block));
    return block;
  };
  const upload = (values: ArrayLike<number>): Block =>
    filled(values.length, (result) => result.set(values));
  const target: Target<Block> = {
    share(block) {
      block.handles++;
      return block;
    },
    free: dispose,
    operation(node) {
      throw new Error(`A formula cannot hold a ${node.kind}.`);
    },
    fused: {
      allocate,
      compile(kernel) {
        const launch = compileKernel(runtime, kernel, 'float64');
        return (buffers) => launch(buffers.map(({ address }) => address));
      },
      callsProduct: () => false,
    },
  };
  const device: HeapDevice = {
    name: 'float64',
    precision: 'float64',
    runtime,
    allocate,
    entries,
    dispose,
    upload,
    download: async (block) => new Float64Array(entries(block)),
    combine: (terms) =>
      filled(terms[0][1].size, (result) =>
        combineInto(
          result,
          terms.map(([factor, block]) => [factor, entries(block)]),
        ),
      ),
    multiply: (a, b) =>
      filled(a.size, (result) => result.set(float64Space.multiply(entries(a), entries(b)))),
    reduce: (sums) =>
      float64Space.reduce(
        sums.map((sum) =>
          sum.kind === 'total'
            ? { kind: sum.kind, a: entries(sum.a) }
            : { kind: sum.kind, a: entries(sum.a), b: entries(sum.b) },
        ),
      ),
    compute: formulaRunner<Block>({
      compile(graph, outputs) {
        const program = new Program(target, graph, outputs);
        // Every input varies, so none needs an identity.
        const noIdentity = (): undefined => undefined;
        return { run: (inputAt) => program.run(({ slot }) => inputAt(slot), noIdentity) };
      },
      vector: upload,
      sizeOf: ({ size }) => size,
      dispose,
    }),
    matrix: (X) => storeRows(device, X),
    denseMatrix: (block, rows, columns) =>
      storeRows(device, { rows, columns, values: new Float64Array(entries(block)) }),
  };
  return device;
}
