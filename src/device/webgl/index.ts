import * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../tensor-device.js';
import { requireContext } from './context-loss.js';
import { denseMatrix } from './dense.js';
import { combine } from './elementwise.js';
import { compileFormula } from './formulas.js';
import type { WebglBackend } from './internals.js';
import { reduce } from './reduce.js';
import { Renderer } from './renderer.js';
import { maxTextureSide, requireWebgl2Float32 } from './requirements.js';
import { sparseMatrix } from './sparse.js';

const kernelsByBackend = new WeakMap<WebglBackend, Kernels>();

/** The kernels of the active backend, which must be webgl. Throws if it cannot run them. */
export function webglKernels(): Kernels {
  const backend = tf.backend() as WebglBackend;
  requireWebgl2Float32();
  requireContext(backend);
  const kernels = kernelsByBackend.get(backend) ?? kernelsOn(new Renderer(backend));
  kernelsByBackend.set(backend, kernels);
  return kernels;
}

function kernelsOn(renderer: Renderer): Kernels {
  return {
    get largestArray(): number {
      // A sparse block has one more row pointer than it has rows.
      return maxTextureSide() ** 2 - 1;
    },
    combine: (terms) => combine(renderer, terms),
    compileFormula: (outputs) => compileFormula(renderer, outputs),
    reduce: (sums) => reduce(renderer, sums),
    sparseMatrix: (csr) => sparseMatrix(renderer, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(renderer, entries, rows, columns),
  };
}
