import { afterEach, describe, expect, it, vi } from 'vitest';
import { Batch } from '../../src/core/batch.js';
import { Scope } from '../../src/core/scope.js';
import { runSync } from '../../src/core/task.js';
import { float64Device } from '../../src/device/float64/index.js';
import { compileForHost } from '../../src/device/float64/kernels.js';
import { float64Formulas, float64Space } from '../../src/device/float64/space.js';
import { formulaRunner, MAX_COMPILED_FORMULAS } from '../../src/device/formulas.js';
import { BlockSpace } from '../../src/glm/block-space.js';
import { formulaChecks, projectedStep } from './contract-formulas.js';
import { range } from './contract-support.js';

afterEach(() => {
  vi.unstubAllGlobals();
});

describe.each([
  ['the float64 device', float64Device],
  ['the interpreter', { ...float64Device, compute: float64Space.compute }],
])('%s', (_, device) => {
  it.each(Object.entries(formulaChecks))('%s', (_, check) => check(device));
});

it('runs formulas in float64 without WebAssembly', async () => {
  vi.stubGlobal('WebAssembly', undefined);
  const device = { ...float64Device, compute: float64Formulas(compileForHost) };
  for (const check of Object.values(formulaChecks)) await check(device);
});

it('compiles once a size, and drops the formula that has been unused for longest', () => {
  const [compiled, dropped]: number[][] = [[], []];
  const compute = formulaRunner<number[]>({
    compile(_, [{ size }]) {
      compiled.push(size);
      return { run: () => [], dispose: () => dropped.push(size) };
    },
    vector: (numbers) => [...numbers],
    sizeOf: ({ length }) => length,
    dispose: () => undefined,
  });
  const sizes = range(MAX_COMPILED_FORMULAS + 2).map((k) => k + 1);
  for (const size of sizes) {
    for (const length of [size, 1])
      compute(projectedStep, [range(length), range(length)], [size, 1]);
  }
  expect(compiled).toEqual(sizes);
  expect(dropped).toEqual([2, 3]);
});

it("adds up a formula's sums over the blocks of a vector", () => {
  const batch = new Batch(new Scope(new BlockSpace(float64Space)));
  const blocks = (...all: number[][]) => all.map((block) => new Float64Array(block));
  const inputs = [blocks([0, 1], [], [-1]), blocks([1, 4], [], [-3])];
  const { vectors, sums } = batch.compute(projectedStep, inputs, [0.5, 2]);
  runSync(batch.read());
  expect(vectors[0]).toEqual(blocks([0.5, 2], [], [-2]));
  expect(sums.map((read) => read())).toEqual([2.25, 2]);
});
