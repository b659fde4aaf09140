import type * as tf from '@tensorflow/tfjs';
import { sampleWave } from '../../examples/curve-data.js';
import { loadDigits } from '../../examples/digits-data.js';
import { denseNetwork } from '../../examples/network.js';
import {
  errorRate,
  rootMeanSquareError,
  type Samples,
  type Split,
} from '../../examples/samples.js';
import { CAR_FEATURES, loadCars } from './cars.js';

export interface Task {
  readonly name: string;
  readonly title: string;
  readonly loss: 'meanSquaredError' | 'categoricalCrossentropy';
  /** The same tensors on every call, on the active backend. The caller frees them. */
  load(): Split;
  /** An uncompiled model whose weights depend on the seed alone. */
  buildModel(seed: number): tf.Sequential;
  readonly errorName: string;
  heldOutError(model: tf.LayersModel, heldOut: Samples): Promise<number>;
}

export const TASKS: readonly Task[] = [
  {
    name: 'curve',
    title: '2-32-32-1 tanh on 2,000 points of sin(3a)·cos(4b)',
    loss: 'meanSquaredError',
    load: () => ({ train: sampleWave(2000, 1), heldOut: sampleWave(2000, 2) }),
    buildModel: (seed) => denseNetwork([2, 32, 32, 1], { hidden: 'tanh' }, seed),
    errorName: 'RMSE',
    heldOutError: rootMeanSquareError,
  },
  {
    name: 'digits',
    title: '784-32-10 relu on 3,000 MNIST digits',
    loss: 'categoricalCrossentropy',
    load: loadDigits,
    buildModel: (seed) => denseNetwork([784, 32, 10], { hidden: 'relu', output: 'softmax' }, seed),
    errorName: 'error rate',
    heldOutError: errorRate,
  },
  {
    name: 'cars',
    title: `${CAR_FEATURES}-16-16-1 tanh on 313 cars of Auto MPG`,
    loss: 'meanSquaredError',
    load: loadCars,
    buildModel: (seed) => denseNetwork([CAR_FEATURES, 16, 16, 1], { hidden: 'tanh' }, seed),
    errorName: 'RMSE, in standard deviations',
    heldOutError: rootMeanSquareError,
  },
];
