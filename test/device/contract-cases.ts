// These cases also run in a browser page: no test runner, no Node module, no synchronous read.

import * as tf from '@tensorflow/tfjs';
import { formulaChecks } from './contract-formulas.js';
import { lossChecks } from './contract-losses.js';
import { matrixChecks } from './contract-matrices.js';
import { ownershipChecks } from './contract-ownership.js';
import { assert, type TensorDevice } from './contract-support.js';
import { vectorChecks } from './contract-vectors.js';

export interface ContractCase {
  readonly title: string;
  /** Runs on the active backend. Throws on a wrong result, or if a tensor is left behind. */
  run(kernels: TensorDevice): Promise<void>;
}

export const contractCases: ContractCase[] = Object.entries({
  ...vectorChecks,
  ...formulaChecks,
  ...lossChecks,
  ...matrixChecks,
  ...ownershipChecks,
}).map(([title, check]) => ({
  title,
  async run(kernels) {
    const before = tf.memory().numTensors;
    const inputs: tf.Tensor[] = [];
    try {
      await check(kernels, (entries) => {
        const input = tf.tensor1d(new Float32Array(entries));
        inputs.push(input);
        return input;
      });
    } finally {
      tf.dispose(inputs);
    }
    const leaked = tf.memory().numTensors - before;
    assert(leaked === 0, `${leaked} tensors leaked`);
  },
}));
