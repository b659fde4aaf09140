import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
import { Batch } from '../core/batch.js';
import { PRECISIONS } from '../core/precision.js';
import { Scope } from '../core/scope.js';
import { runAsync, type Task } from '../core/task.js';
import { activeDevice, deviceReady } from '../device/index.js';
import { tensorReading } from '../device/tensor-reading.js';
import { flatFunction, type TensorObjective, valueOfCall } from './flat-function.js';
import { auditGradient, type GradientCheck } from './gradient-audit.js';
import type { Numbers, Sample } from './slope-check.js';
import { Structure, type VariablesLike } from './structure.js';

/** Compares an objective's gradient at `x` with finite differences of its values. */
export async function checkGradient<X extends VariablesLike<X>>(
  objective: TensorObjective<X>,
  x: X,
): Promise<GradientCheck> {
  const structure = new Structure(x, 'x');
  const f = flatFunction(objective, structure);
  await deviceReady();
  const scope = new Scope(activeDevice());
  const evaluator = scope.own(new Evaluator(typeof objective === 'function' && 'auto'));
  let calls = 0;

  function* download(vector: tf.Tensor): Task<Numbers> {
    return (yield tensorReading(vector, (data) => data.slice())) as Float32Array;
  }

  function* evaluate(point: Numbers): Task<Sample> {
    const batch = new Batch(scope);
    const input = batch.temporary(tf.tensor1d(point as Float32Array));
    let isConstantStart = false;
    const [total, gradient] = evaluator.evaluate([input], () => {
      const { value, gradient, ignoresX } = f(input);
      isConstantStart = ++calls === 1 && ignoresX;
      return [value, gradient];
    });
    scope.adopt(gradient);
    const value = valueOfCall(total, batch, isConstantStart);
    yield* batch.read();
    return { value: value(), gradient: yield* download(scope.release(gradient)) };
  }

  function* check(): Task<GradientCheck> {
    const point = yield* download(structure.join(structure.list(x, 'x')));
    const nameOf = (index: number): string => structure.nameEntry(index, 'x');
    return yield* auditGradient(evaluate, point, PRECISIONS.float32, nameOf);
  }

  try {
    return await runAsync(check());
  } finally {
    scope.dispose();
  }
}
