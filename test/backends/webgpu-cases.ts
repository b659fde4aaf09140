// WebGPU's own cases. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, selectBackend } from 'tfjs-cg';
import { Traffic, watch } from '../../bench/device/backends/meter.js';
import { meter } from '../../bench/device/backends/meters/webgpu.js';
import { activeDevice } from '../../src/device/index.js';
import { startWebgpu } from '../../src/device/webgpu/start.js';
import { contractCases } from '../device/contract-cases.js';
import { assert, assertClose, filled, range, take } from '../device/contract-support.js';
import { syntheticText } from '../fixtures/synthetic.js';
import { withoutLeaks } from './cases.js';
import { dispatchChecks } from './webgpu-dispatch-cases.js';
import { matrixChecks } from './webgpu-matrix-cases.js';
import { readChecks } from './webgpu-read-cases.js';
import { slabChecks } from './webgpu-slab-cases.js';
import { assertRejects, device, onMinimalDevice } from './webgpu-support.js';
import { wgslChecks } from './wgsl-cases.js';

const bowl = (x: tf.Tensor) => x.sub(3).square().sum();

async function minimizeFromZeros(
  objective: (x: tf.Tensor) => tf.Tensor,
  size: number,
  options = {},
) {
  const x0 = tf.zeros([size]);
  const { x } = await minimize(objective, x0, options).finally(() => x0.dispose());
  return take(activeDevice(), x);
}

async function assertSolves() {
  assertClose('x', await minimizeFromZeros(bowl, 5), filled(5, 3), () => 1e-4);
}

async function assertRecovers() {
  const failed = device();
  await selectBackend('webgpu');
  assert(device() !== failed, 'the failed device is still in use');
  await assertSolves();
}

export const webgpuCases = withoutLeaks({
  ...wgslChecks,
  ...dispatchChecks,
  ...slabChecks,
  ...matrixChecks,
  ...readChecks,

  async 'refuses a software adapter unless it is accepted, and stays on the active backend'() {
    await tf.setBackend('cpu');
    await assertRejects(() => startWebgpu(false), /swiftshader.*software.*selectBackend/i);
    assert(tf.getBackend() === 'cpu', `the backend is ${tf.getBackend()}`);
    assert((await startWebgpu(true)).gpu === false, 'software was taken for a GPU');
  },

  async 'combines 64 terms and takes 210 sums of tiny vectors on the device, in one read'() {
    const kernels = activeDevice();
    const vectors = range(64).map((k) => tf.tensor1d([k, 1]));
    const pairs = range(20).flatMap((i) => range(i + 1).map((j) => [i, j]));
    const traffic = new Traffic();
    const stops = meter(traffic);
    const combined = kernels.combine(vectors.map((vector, k) => [k, vector]));
    const reading = kernels.reduce([
      { kind: 'total', a: combined },
      ...pairs.map(([i, j]) => ({ kind: 'dot', a: vectors[i], b: vectors[j] }) as const),
    ]);
    const sums = await reading.read();
    for (const stop of stops) stop();
    tf.dispose([vectors, combined]);
    // Σ k² + k for k < n is (n³ − n)/3.
    assertClose('sums', sums, [(64 ** 3 - 64) / 3, ...pairs.map(([i, j]) => i * j + 1)], () => 0);
    assert(traffic.reads === 1 && traffic.largestReadBytes === 8 * 211, JSON.stringify(traffic));
  },

  async 'keeps the sign of an infinite sum'() {
    const vectors = [Infinity, -Infinity].map((x) => tf.tensor1d([...filled(99, 1), x]));
    const reading = activeDevice().reduce(vectors.map((a) => ({ kind: 'total', a })));
    const sums = String(await reading.read());
    tf.dispose(vectors);
    assert(sums === 'Infinity,-Infinity', sums);
  },

  'spreads more workgroups than one axis allows over two': () =>
    onMinimalDevice(
      async () => {
        const entries = new Float32Array(100_003).map((_, i) => i);
        const a = tf.tensor1d(entries);
        const grids: number[][] = [];
        const stop = watch(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', (grid) =>
          grids.push(grid),
        );
        const negated = await take(activeDevice(), activeDevice().combine([[-1, a]]));
        stop();
        a.dispose();
        assert(grids[0][0] <= 100 && grids[0][1] > 1, `a grid of ${grids}`);
        assert(
          entries.every((entry, i) => negated[i] === -entry),
          'an entry was missed',
        );
      },
      { maxComputeWorkgroupsPerDimension: 100 },
    ),

  "meets the contract on a caller's device, with eight bindings": () =>
    onMinimalDevice(async () => {
      const cases = contractCases.filter(({ title }) => /number of terms|many vectors/.test(title));
      assert(cases.length === 2, 'the contract cases have been renamed');
      for (const { run } of cases) await run(activeDevice());
    }),

  'names the sizes of an x0 or an intermediate over the limits, and carries on': () =>
    onMinimalDevice(async () => {
      const limit = device().limits.maxStorageBufferBindingSize;
      const sizes = new RegExp(`needs ${limit + 4} bytes.* allows ${limit}`);
      await assertRejects(() => minimizeFromZeros(bowl, limit / 4 + 1), sizes);
      const outer = (x: tf.Tensor) => x.reshape([-1, 1]).mul(x).sum();
      const uncompiled = { compile: false };
      await assertRejects(
        () => minimizeFromZeros(outer, 8000, uncompiled),
        /\[8000,8000\] needs 256000000/,
      );
      // Compiled, that product is never stored. This one is.
      const gram = (x: tf.Tensor) =>
        tf
          .matMul(x.reshape([-1, 16]), x.reshape([16, -1]))
          .square()
          .sum();
      await assertRejects(() => minimizeFromZeros(gram, 16 * 8000), /8000,8000\] needs 256000000/);
      const batches = (x: tf.Tensor) => tf.matMul(x.reshape([-1, 2, 2]), x.reshape([-1, 2, 2]));
      const tooMany = () => minimizeFromZeros((x) => batches(x).sum(), 4 * 70_000, uncompiled);
      await assertRejects(tooMany, /70000 workgroups.* allows 65535/);
      await assertSolves();
    }),

  async 'rejects every read after a validation error, until a new device is selected'() {
    // tfjs binds all the operands of addN at once, whatever the device allows.
    const count = device().limits.maxStorageBuffersPerShaderStage;
    const sum = tf.tidy(() => tf.addN(range(count).map((k) => tf.fill([2000], k))));
    const refused = /refused an operation.*storage buffers.*selectBackend/;
    await Promise.all(range(2).map(() => assertRejects(() => sum.data(), refused)));
    await assertRejects(assertSolves, refused);
    await assertRecovers();
    await assertRejects(() => tf.neg(sum), refused);
    sum.dispose();
  },

  async 'rejects the read when the device runs out of memory'() {
    // SwiftShader cannot allocate a buffer of the largest size that it advertises.
    const size = device().limits.maxBufferSize / 4;
    const first = tf.tidy(() => tf.fill([size], 1).slice(0, 1));
    await assertRejects(() => first.data(), /ran out of memory.*Shrink the problem/);
    first.dispose();
    await assertRecovers();
  },

  async 'rejects when the device is lost in mid-run, and fits the same X on a new one'() {
    const { csr, labels } = syntheticText(101, 2003, 10);
    const X = SparseMatrix.fromCSR(csr);
    const options = { loss: 'logistic', l2: 1e-3 } as const;
    const onIteration = ({ iteration }) => void (iteration === 2 && device().destroy());
    await assertRejects(
      () => fitLinear(X, labels, { ...options, onIteration, precision: 'float32' }),
      /device was lost.*selectBackend/,
    );
    await assertRecovers();
    const model = await fitLinear(X, labels, { ...options, precision: 'float32' });
    assert(model.result.converged, model.result.message);
    model.dispose();
    X.dispose();
  },

  async 'rejects a read that is under way when the device is lost'() {
    const sevens = tf.fill([2000], 7);
    const read = sevens.data();
    device().destroy();
    await assertRejects(() => read, /device was lost/);
    sevens.dispose();
    await assertRecovers();
  },

  async 'replaces a device whose loss has not been reported yet'() {
    device().destroy();
    await assertRecovers();
  },
});

export function runWebgpuCase(index: number) {
  return selectBackend('webgpu').then(() => webgpuCases[index].run(meter));
}
