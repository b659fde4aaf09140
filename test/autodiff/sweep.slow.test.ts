import { selectBackend } from 'tfjs-cg';
import { beforeAll, it } from 'vitest';
import { checkOn, SWEEP } from './sweep/index.js';

beforeAll(() => selectBackend('wasm'));

for (const entry of SWEEP) {
  it(`${entry.name} agrees with differences`, () => checkOn(['cpu', 'wasm'], entry));
}
