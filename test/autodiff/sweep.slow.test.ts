import { selectBackend } from 'tfjs-cg';
import { beforeAll, expect, it } from 'vitest';
import { checkInFloat64 } from './sweep/float64.js';
import { checkOn, SWEEP } from './sweep/index.js';

/** Windows are float32 routines, and a read of x rounds it. */
const FLOAT32_ONLY = /conv|pool|by argMax|batchNormalization.*training/i;

beforeAll(() => selectBackend('wasm'));

for (const entry of SWEEP) {
  it(`${entry.name} agrees with differences`, async () => {
    await checkOn(['cpu', 'wasm'], entry);
    const test = entry.build();
    if (!test.uncompiled && !FLOAT32_ONLY.test(entry.name)) expect(checkInFloat64(test)).toBe(true);
    test.dispose?.();
  });
}
