import * as tf from '@tensorflow/tfjs';
import type { Kernels, Matrix } from '../device/contract.js';
import { activeKernels } from '../device/index.js';
import { type Floats, isSparse, type Rows } from '../device/rows.js';
import type { Device } from '../glm/device.js';

function inFloat32(values: Floats): Float32Array {
  return values instanceof Float32Array ? values : new Float32Array(values);
}

/** The active backend, as a place to fit. */
export function tensorDevice(): Device<tf.Tensor> & Kernels<tf.Tensor> {
  const kernels = activeKernels();
  const upload = (values: Floats): tf.Tensor => tf.tensor1d(inFloat32(values));
  return {
    ...kernels,
    launchesKernels: tf.getBackend() !== 'wasm',
    upload,
    download: (vector) => vector.data<'float32'>(),
    matrix(X: Rows): Matrix<tf.Tensor> {
      if (isSparse(X)) return kernels.sparseMatrix({ ...X, values: inFloat32(X.values) });
      return owningMatrix(kernels, upload(X.values), X);
    },
  };
}

/** A dense matrix that takes over its entries. */
function owningMatrix(
  kernels: Kernels<tf.Tensor>,
  entries: tf.Tensor,
  { rows, columns }: { rows: number; columns: number },
): Matrix<tf.Tensor> {
  try {
    const matrix = kernels.denseMatrix(entries, rows, columns);
    return {
      rows,
      columns,
      multiply: (w, width) => matrix.multiply(w, width),
      multiplyTransposed: (r, width) => matrix.multiplyTransposed(r, width),
      dispose: () => {
        matrix.dispose();
        entries.dispose();
      },
    };
  } catch (error) {
    entries.dispose();
    throw error;
  }
}
