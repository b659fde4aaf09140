// Large fits beside a slow backend, which is active when these run.
import * as tf from '@tensorflow/tfjs';
import { expect, test, vi } from 'vitest';
import { holderOf } from '../../src/device/engine.js';
import {
  fitLinear,
  fitLinearCV,
  fitLinearPath,
  fitModel,
  minimize,
  SparseMatrix,
  sparseMatMul,
} from '../../src/index.js';

const [ROWS, COLUMNS] = [4000, 20];
const WEIGHTS = Array.from({ length: COLUMNS }, (_, j) => (j % 5) - 2);
/** Whole numbers from −5 to 5, in columns that are nearly independent. */
const rows = Array.from({ length: ROWS }, (_, i) =>
  WEIGHTS.map((_, j) => Math.round(5 * Math.sin((i + 1) * (j + 1) ** 1.5))),
);
const y = rows.map((row) => row.reduce((sum, x, j) => sum + x * WEIGHTS[j], 3));
const closeTo = (values: number[]) => values.map((value) => expect.closeTo(value, 2));

/** Fails if the backend is ever another at a turn of the event loop, or if a tensor leaks or moves. */
async function unseen(work: (own: <T>(thing: T) => T, look: () => void) => Promise<void>) {
  const [name, backend, before] = [tf.getBackend(), tf.backend(), tf.memory().numTensors];
  const seen = new Set([name]);
  const look = () => void seen.add(tf.backend() === backend ? tf.getBackend() : 'another');
  const things = [];
  const timer = setInterval(look);
  try {
    await work((thing) => things[things.push(thing) - 1], look);
    look();
    for (const thing of things.filter((thing) => thing instanceof tf.Tensor))
      expect(holderOf(thing) === backend, 'a tensor is on the active backend').toBe(true);
  } finally {
    clearInterval(timer);
    for (const thing of things) thing.dispose();
  }
  expect([...seen]).toEqual([name]);
  expect(tf.memory().numTensors).toBe(before);
}

const FORMS = {
  arrays: () => rows,
  'a tensor': (own) => own(tf.tensor2d(rows)),
  'a cast tensor': (own) => own(own(tf.tensor2d(rows, undefined, 'int32')).toFloat()),
  'a SparseMatrix': (own) =>
    own(SparseMatrix.fromRows(rows.map((values) => ({ indices: [...values.keys()], values })))),
};

/** Makes the wasm backend refuse every allocation after so many. */
export function exhaustWasmAfter(count: number) {
  const { wasm } = tf.findBackend('wasm') as never;
  const allocate = wasm._malloc;
  let left = count;
  return vi
    .spyOn(wasm, '_malloc')
    .mockImplementation((bytes) => allocate(left-- > 0 ? bytes : 2 ** 32));
}

export function handoverCases() {
  test.each(Object.keys(FORMS))('fitLinear takes %s to wasm', (form) =>
    unseen(async (own, look) => {
      const model = own(await fitLinear(FORMS[form](own), y, { onIteration: look }));
      expect(model.result.plan.device).toBe('wasm');
      expect(own(model.weights.add(0)).arraySync()).toEqual(closeTo(WEIGHTS));
      expect(model.intercept).toBeCloseTo(3, 2);
    }),
  );

  test('paths and cross-validation run on wasm', () =>
    unseen(async (own) => {
      const X = own(tf.tensor2d(rows));
      const path = await fitLinearPath(X, y, { l1: [1e-3, 1e-6] });
      const best = await fitLinearCV(X, y, { l2: [1, 1e-6], folds: 2 });
      const models = [...path, best].map(own);
      expect(models.map(({ result }) => result.plan.device)).toEqual(['wasm', 'wasm', 'wasm']);
      for (const { weights } of models.slice(1))
        expect(weights.arraySync()).toEqual(closeTo(WEIGHTS));
    }));

  test("a loss and a preconditioner of the caller's see only the active backend", () =>
    unseen(async (own, look) => {
      const scale = own(tf.fill([COLUMNS], 0.1));
      const loss = (z, target) => {
        look();
        return z.sub(target).square();
      };
      const preconditioner = (g) => {
        look();
        return g.mul(scale);
      };
      const model = own(await fitLinear(own(tf.tensor2d(rows)), y, { loss, preconditioner }));
      expect(model.result.plan.device).toBe('wasm');
      expect(model.weights.arraySync()).toEqual(closeTo(WEIGHTS));
    }));

  const SIZE = 20_000;
  /** Done beside the objective's own ops. */
  const ASIDES = {
    'nothing else': () => undefined,
    'a read of x': (x) => x.dataSync(),
    'an op that is not compiled': (x) => tf.topk(x),
  };
  test.each(Object.keys(ASIDES))('minimize runs on wasm, with %s in the objective', (kind) =>
    unseen(async (own, look) => {
      const [target, x0] = [own(tf.linspace(-1, 1, SIZE)), own(tf.zeros([SIZE]))];
      const f = (x) => {
        look();
        ASIDES[kind](x);
        return x.sub(target).square().sum();
      };
      const { x, plan, converged } = await minimize(f, x0, { bounds: { lower: 0 } });
      expect({ ...plan, converged }).toMatchObject({ device: 'wasm', converged: true });
      own(x);
      const error = tf.tidy(() => x.sub(target.relu()).abs().max().arraySync());
      expect(error).toBeLessThan(1e-4);
    }),
  );

  test('an objective may keep tensors, gather, and multiply by a SparseMatrix', () =>
    unseen(async (own) => {
      const [X, target] = [FORMS['a SparseMatrix'](own), own(tf.sub(y, 3))];
      const order = own(tf.range(COLUMNS - 1, -1, -1, 'int32'));
      const kept = [];
      const f = (w) => {
        kept.push(own(tf.keep(w.clone())));
        return sparseMatMul(X, w.gather(order)).sub(target).square().mean();
      };
      const { x, plan } = await minimize(f, own(tf.zeros([COLUMNS])), { precision: 'float32' });
      expect(plan.device).toBe('wasm');
      expect(own(x).arraySync()).toEqual(closeTo([...WEIGHTS].reverse()));
      expect(kept[0].arraySync()).toEqual(WEIGHTS.map(() => 0));
    }));

  test('a throw leaves the backend as it was, and nothing behind', () =>
    unseen(async (own) => {
      const onIteration = () => {
        throw new Error('enough');
      };
      const target = own(tf.linspace(-1, 1, SIZE));
      const run = minimize((x) => x.sub(target).cosh().sum(), own(tf.zeros([SIZE])), {
        onIteration,
      });
      await expect(run).rejects.toThrow('enough');
    }));

  test.each([undefined, 1500])('fitModel trains on wasm, with batchSize %s', (batchSize) =>
    unseen(async (own, look) => {
      const layers = [tf.layers.dense({ inputShape: [COLUMNS], units: 1 })];
      const model = own(tf.sequential({ layers }));
      const [xs, ys] = [own(tf.tensor2d(rows)), own(tf.tensor1d(y))];
      const options = {
        loss: 'meanSquaredError',
        validationData: [xs, ys],
        batchSize,
        onIteration: look,
      };
      const { result, kernelNames } = await tf.profile(() => fitModel(model, xs, ys, options));
      const { plan, history } = result;
      expect(plan.device).toBe('wasm');
      // A dense layer's own kernel would have run on the active backend.
      expect(kernelNames).not.toContain('_FusedMatMul');
      expect(history[0].validationLoss / history[0].loss).toBeCloseTo(1, 4);
      const [kernel] = model.getWeights();
      expect(holderOf(kernel) === tf.backend()).toBe(true);
      expect([...kernel.dataSync()]).toEqual(closeTo(WEIGHTS));
    }),
  );

  test('what wasm cannot hold runs on the active backend, with one warning', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    for (const allocations of [0, 2, 9]) {
      await unseen(async (own) => {
        const target = own(tf.linspace(-1, 1, SIZE));
        let spy = exhaustWasmAfter(allocations);
        const f = (x) => x.sub(target).square().sum();
        const { x, plan, value } = await minimize(f, own(tf.zeros([SIZE])));
        spy.mockRestore();
        own(x);
        expect([plan.device, value]).toEqual([tf.getBackend(), expect.closeTo(0, 3)]);
        spy = exhaustWasmAfter(allocations);
        const model = own(await fitLinear(own(tf.tensor2d(rows)), y, { precision: 'float32' }));
        spy.mockRestore();
        expect(model.result.plan.device).toBe(tf.getBackend());
        expect(model.weights.arraySync()).toEqual(closeTo(WEIGHTS));
      });
    }
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/does not fit in wasm's 4 GiB/)]]);
    warn.mockRestore();
  });
}

export const largeFit = async () => {
  const model = await fitLinear(rows, y);
  model.dispose();
  return model.result.plan.device;
};
