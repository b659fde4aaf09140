import * as tf from '@tensorflow/tfjs';
import type { Node } from '../compiler/node.js';
import type { Formula } from '../core/formula.js';
import type { Csr, Device, Matrix } from './contract.js';
import { type CompiledFormula, type FormulaTarget, formulaRunner } from './formulas.js';
import { inRowBlocks } from './row-blocks.js';
import { type Floats, isSparse, type Rows } from './rows.js';

/** The members of a device that each tfjs backend implements in its own way. */
export interface Kernels extends Pick<Device<tf.Tensor>, 'combine' | 'reduce' | 'denseMatrix'> {
  /** The most numbers that one array can hold. A matrix with more entries is split by rows. */
  readonly largestArray?: number;
  /** Where the backend has a better way than its executor's. */
  compileFormula?(outputs: readonly Node[]): CompiledFormula<tf.Tensor> | undefined;
  /** Moves a new vector to the device at once, where that would block behind later work. */
  place?(vector: tf.Tensor): void;
  /** Copies what it needs: the arrays may change afterwards. */
  sparseMatrix(csr: Csr): Matrix<tf.Tensor>;
}

function inFloat32(values: Floats): Float32Array {
  return values instanceof Float32Array ? values : new Float32Array(values);
}

type Compute = Device<tf.Tensor>['compute'];
type Compile = FormulaTarget<tf.Tensor>['compile'];

const PRODUCT: Formula = {
  key: 'product',
  build: (graph, [a, b]) => ({ vectors: [graph.map('mul', a, b)] }),
};

/** Generated kernels check nothing. */
function checkedSize(vector: tf.Tensor): number {
  vector.throwIfDisposed();
  if (vector.dtype === 'float32') return vector.size;
  throw new Error(
    `Expected float32 values, but got a ${vector.dtype} tensor of shape [${vector.shape}].`,
  );
}

/** Formulas on the tensors of the active backend. */
export function tensorFormulas(compile: Compile): Compute {
  return formulaRunner<tf.Tensor>({
    compile,
    vector: (numbers) =>
      tf.engine().makeTensor(new Float32Array(numbers), [numbers.length], 'float32'),
    sizeOf: checkedSize,
    dispose: (vector) => vector.dispose(),
  });
}

/** Adds what all tfjs backends share to the kernels of the active one. */
export function tensorDevice(kernels: Kernels, compute: Compute): Device<tf.Tensor> {
  const name = tf.getBackend();
  const upload = (values: Floats): tf.Tensor => tf.tensor1d(inFloat32(values));
  const layOut = (X: Rows): Matrix<tf.Tensor> =>
    isSparse(X)
      ? kernels.sparseMatrix({ ...X, values: inFloat32(X.values) })
      : owningMatrix(kernels, upload(X.values), X);
  const { combine, largestArray = Infinity } = kernels;
  return {
    ...kernels,
    compute,
    multiply: (a, b) => compute(PRODUCT, [a, b]).vectors[0],
    name,
    precision: 'float32',
    launchesKernels: name !== 'wasm',
    dispose: (vector) => vector.dispose(),
    upload: (values) =>
      tf.tidy(() => {
        const vector = upload(values);
        kernels.place?.(vector);
        return vector;
      }),
    download: (vector) => vector.data<'float32'>(),
    matrix: (X) => inRowBlocks({ combine, compute }, X, largestArray, layOut),
  };
}

/** A dense matrix that takes over its entries. */
function owningMatrix(
  kernels: Kernels,
  entries: tf.Tensor,
  { rows, columns }: { rows: number; columns: number },
): Matrix<tf.Tensor> {
  try {
    const matrix = kernels.denseMatrix(entries, rows, columns);
    const dispose = (): void => {
      matrix.dispose();
      entries.dispose();
    };
    return { ...matrix, dispose };
  } catch (error) {
    entries.dispose();
    throw error;
  }
}
