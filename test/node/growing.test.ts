import { expect, test } from 'vitest';
import { Growing } from '../../src/node/growing.js';

test('keeps its values across pieces of every size', () => {
  const expected = Float64Array.from({ length: 200_000 }, (_, i) => i / 3);
  const growing = new Growing(Float64Array);
  for (const value of expected.subarray(0, 100)) growing.push(value);
  growing.append(expected.subarray(100));
  for (const i of [0, 7, 8, 199_999]) expect(growing.at(i)).toBe(expected[i]);
  expect(Buffer.from(growing.take().buffer).equals(Buffer.from(expected.buffer))).toBe(true);
});
