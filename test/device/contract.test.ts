import * as tf from '@tensorflow/tfjs';
import { tensorExecutor } from '../../src/device/executor.js';
import { tensorOperation } from '../../src/device/reference/operations.js';
import '@tensorflow/tfjs-backend-wasm';
import { beforeAll, describe, expect, it } from 'vitest';
import { activeDevice } from '../../src/device/index.js';
import { referenceKernels } from '../../src/device/reference/index.js';
import { withMemoryCheck } from '../../src/device/reference/memory.js';
import { tensorDevice, tensorFormulas } from '../../src/device/tensor-device.js';
import { contractCases } from './contract-cases.js';

const use = async (backend: string) => expect(await tf.setBackend(backend)).toBe(true);

const opByOp = tensorFormulas(tensorExecutor('tfjs ops', { operation: tensorOperation }).compile);
const reference = () => tensorDevice(referenceKernels, opByOp);

describe.each([
  { name: 'reference', backend: 'cpu', kernels: reference },
  { name: 'reference', backend: 'wasm', kernels: reference },
  { name: 'tuned', backend: 'wasm', kernels: activeDevice },
])('$name kernels on $backend', ({ backend, kernels }) => {
  beforeAll(() => use(backend));

  for (const { title, run } of contractCases) it(title, () => run(kernels()), 60_000);

  it('reads sums synchronously, and without a promise', () => {
    const a = tf.tensor1d([1, 2, 3]);
    const before = tf.memory().numTensors;
    const reduce = () => kernels().reduce([{ kind: 'dot', a, b: a }]);
    expect(Array.from(reduce().readSync())).toEqual([14]);
    expect(reduce().read()).toHaveProperty('0', 14);
    expect(tf.memory().numTensors).toBe(before);
    a.dispose();
  });
});

describe('activeDevice', () => {
  it('gives tuned kernels on wasm and the reference elsewhere, and keeps the backend', async () => {
    for (const backend of ['cpu', 'wasm']) {
      await use(backend);
      expect(activeDevice().reduce === referenceKernels.reduce).toBe(backend === 'cpu');
      expect(activeDevice().name).toBe(backend);
      expect(tf.getBackend()).toBe(backend);
    }
  });
});

describe('withMemoryCheck', () => {
  it('refuses work that no backend can index, before starting it', async () => {
    await use('wasm');
    expect(() => withMemoryCheck('This', [1, 2 ** 31], expect.unreachable)).toThrow(
      /This needs a tensor of 2147483648 entries, and no backend can index more than 2147483647/,
    );
    expect(withMemoryCheck('This', [2 ** 30, 2 ** 30, 2 ** 30], () => 'done')).toBe('done');
  });
});

describe('reference kernels on a backend named webgpu', () => {
  it('read asynchronously, refuse to read synchronously, and free the reading', async () => {
    tf.registerBackend('webgpu', tf.findBackendFactory('cpu'), -1);
    tf.copyRegisteredKernels('cpu', 'webgpu');
    await use('webgpu');
    const a = tf.tensor1d([1, 2, 3]);
    const before = tf.memory().numTensors;
    const reduce = () => referenceKernels.reduce([{ kind: 'total', a }]);
    await expect(reduce().read()).resolves.toEqual([6]);
    expect(() => reduce().readSync()).toThrow(/cannot be read synchronously/);
    expect(tf.memory().numTensors).toBe(before);
    a.dispose();
  });
});
