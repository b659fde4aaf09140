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

export const SWEEP: Entry[] = [
  ...[...ARITHMETIC, ...MOVEMENT, ...WINDOWS].map((test) => ({ name: test.name, build: () => test })),
  ...LAYERS,
];

/** Checks an entry on a backend, which is left active, both compiled and op by op. */
export async function checkOn(backend: string, entry: Entry): Promise<void> {
  await tf.setBackend('cpu');
  const test = entry.build();
  try {
    const expected = expectedOf(test);
    await tf.setBackend(backend);
    if (test.absentOn?.includes(backend)) return;
    for (const compile of [false, 'auto'] as const) {
      await check(test, expected, compile).catch((cause) => {
        throw new Error(`${entry.name}, with compile: ${compile}. ${cause.message}`, { cause });
      });
    }
  } finally {
    test.dispose?.();
    await tf.setBackend(backend);
  }
}
