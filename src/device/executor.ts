// Where a recorded graph runs.
import * as tf from '@tensorflow/tfjs';
import type { Graph } from '../compiler/graph.js';
import type { Node, Routine } from '../compiler/node.js';
import { Program, type Target } from '../compiler/program.js';
import { untaped } from './untaped.js';

/** The entries of a graph's input or output. */
export type Entries = tf.Tensor | Float64Array;

/** A routine that runs as a tfjs kernel, on operands of the shapes that the graph gives them. */
export interface TensorRoutine extends Routine {
  run(operands: tf.Tensor[]): tf.Tensor;
  /** The same for operands and a result of any shape, for a backend where a reshape is an op. */
  runUnshaped?(operands: tf.Tensor[]): tf.Tensor;
  adjoint?(): TensorRoutine;
}

export interface Executable<A extends Entries> {
  /** The kernels and routines of one run. */
  readonly length: number;
  /** The outputs, flat, which the caller owns. */
  run(inputAt: (slot: number) => Entries): A[];
  dispose(): void;
}

export interface Executor<A extends Entries> {
  readonly precision: 'float32' | 'float64';
  /** What its kernels are written in. */
  readonly code: 'wasm' | 'wgsl' | 'tfjs ops';
  compile(graph: Graph, outputs: readonly Node[]): Executable<A>;
  /** Frees its copies of inputs. */
  dispose(): void;
}

/** Another handle on a result, flat. Op by op, that of a comparison is bool until now. */
export function flat(array: tf.Tensor): tf.Tensor {
  const { dataId, dtype, shape } = array;
  if (dtype !== 'float32') return flat(tf.cast(array, 'float32'));
  if (shape.length !== 1) return tf.reshape(array, [array.size]);
  // What the Identity kernel does, without the engine's overhead, which a small run would feel.
  const { backend } = tf.engine().state.tensorInfo.get(dataId) as { backend: tf.KernelBackend };
  backend.incRef(dataId);
  return tf.engine().makeTensorFromTensorInfo({ dataId, dtype, shape }, backend);
}

/** A float32 executor on the active backend. */
export function tensorExecutor(
  code: Executor<tf.Tensor>['code'],
  { operation, fused }: Pick<Target<tf.Tensor>, 'operation' | 'fused'>,
): Executor<tf.Tensor> {
  const target: Target<tf.Tensor> = {
    // Kept, so that what a program holds between runs outlives the caller's tidy.
    share: (array) => tf.keep(flat(array)),
    free: (array) => array.dispose(),
    operation,
    fused,
  };
  return {
    precision: 'float32',
    code,
    compile(graph, outputs) {
      const program = new Program(target, graph, outputs);
      return {
        length: program.length,
        run: (inputAt) =>
          untaped(() => {
            const tensorOf = ({ slot }: { slot: number }): tf.Tensor => inputAt(slot) as tf.Tensor;
            const results = program.run(tensorOf, (input) => tensorOf(input).dataId);
            for (const result of results) result.kept = false;
            return results;
          }),
        dispose: () => program.dispose(),
      };
    },
    dispose: () => undefined,
  };
}
