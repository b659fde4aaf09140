import * as tf from '@tensorflow/tfjs';
import { ARITHMETIC } from './arithmetic.js';
import { type Case, check, expectedOf } from './check.js';
import { LAYERS } from './layers.js';
import { MOVEMENT } from './movement.js';
import { WINDOWS } from './windows.js';

export interface Entry {
  readonly name: string;
  build(): Case & { dispose?(): void };
}

export const OPS: Case[] = [...ARITHMETIC, ...MOVEMENT, ...WINDOWS];

export const SWEEP: Entry[] = [
  ...OPS.map((test) => ({ name: test.name, build: () => test })),
  ...LAYERS,
];

/** Checks an entry on backends, both compiled and op by op. The last is left active. */
export async function checkOn(backends: string[], entry: Entry): Promise<void> {
  await tf.setBackend('cpu');
  const test = entry.build();
  try {
    const expected = expectedOf(test);
    for (const backend of backends.filter((name) => !test.absentOn?.includes(name))) {
      await tf.setBackend(backend);
      for (const compile of [false, 'auto'] as const) {
        await check(test, expected, compile).catch((cause) => {
          throw new Error(
            `${entry.name}, on ${backend} with compile: ${compile}. ${cause.message}`,
            { cause },
          );
        });
      }
    }
  } finally {
    test.dispose?.();
    await tf.setBackend(backends[backends.length - 1]);
  }
}
