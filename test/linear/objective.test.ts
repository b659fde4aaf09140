import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import { Batch } from '../../src/core/batch.js';
import { Scope } from '../../src/core/scope.js';
import { runSync } from '../../src/core/task.js';
import { activeDevice } from '../../src/device/index.js';
import { rowLosses } from '../../src/device/losses.js';
import { BlockSpace } from '../../src/glm/block-space.js';
import { LinearObjective } from '../../src/glm/objective.js';
import { ridge } from '../../src/glm/penalties.js';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const losses = {
  squared: (z, y) => z.sub(y).square().div(2),
  logistic: (z, y) => z.mul(y).neg().exp().add(1).log(),
};

test.each(Object.keys(losses))('the %s objective agrees with tfjs autodiff', (loss) => {
  const [rows, columns, l2, step] = [37, 11, 0.3, 0.7];
  const next = normal(3);
  const random = (n) => vector(range(n, () => next() / 2));
  const [X, y] = [random(rows * columns), vector(range(rows, () => Math.sign(next())))];
  const [x, d] = range(2, () => [random(columns), random(1)]);
  const plain = (w, b) =>
    losses[loss](X.reshape([rows, columns]).dot(w).add(b), y)
      .mean()
      .add(
        w
          .square()
          .sum()
          .mul(l2 / 2),
      );

  const kernels = activeDevice();
  const space = new BlockSpace(kernels);
  const scope = new Scope(space);
  owned({ dispose: () => scope.dispose() });
  const shares = owned(tf.fill([rows], 1 / rows));
  const objective = new LinearObjective(space, {
    matrices: [
      owned(kernels.denseMatrix(X, rows, columns)),
      owned(kernels.denseMatrix(owned(tf.ones([rows])), rows, 1)),
    ],
    width: 1,
    penalties: [ridge(l2)],
    rowWeights: shares,
    loss: (margins) => rowLosses(kernels, { kind: loss }, margins, y, shares),
  });
  const measured = (measure) => {
    const batch = new Batch(scope);
    const result = measure(batch);
    runSync(batch.read());
    return result;
  };
  const moved = scope.combine([1, x], [step, d]);
  const start = measured((batch) => objective.evaluate(x, batch));
  const line = start.cache.restrict(d);
  const probe = measured((batch) => line.probe(step, batch));
  const end = measured((batch) => line.evaluate(step, moved, batch));

  for (const [point, evaluation] of [
    [x, start],
    [moved, end],
  ]) {
    const { value, grads } = owned(tf.valueAndGrads(plain)(point));
    expect(evaluation.value()).toBeCloseTo(value.arraySync(), 5);
    expectClose(evaluation.gradient[0], grads[0].arraySync(), 1e-5);
    expectClose(evaluation.gradient[1], grads[1].arraySync(), 1e-5);
  }
  const along = tf.valueAndGrad((a) => plain(...x.map((block, i) => block.add(d[i].mul(a)))));
  const { value, grad } = owned(along(owned(tf.scalar(step))));
  expectClose([probe.value(), probe.slope()], [value.arraySync(), grad.arraySync()], 1e-5);
});
