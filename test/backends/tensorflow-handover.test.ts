import * as tf from '@tensorflow/tfjs';
import { beforeAll, expect, test } from 'vitest';
import { selectBackend } from '../../src/index.js';
import { handoverCases, largeFit } from '../device/handover-cases.js';

const pretend = (isUsingGpuDevice: boolean) => Object.assign(tf.backend(), { isUsingGpuDevice });

beforeAll(async () => {
  await selectBackend('tfjs-node-gpu');
  pretend(false);
});

handoverCases();

test('a GPU keeps the work', async () => {
  pretend(true);
  expect(await largeFit()).toBe('tensorflow');
});
