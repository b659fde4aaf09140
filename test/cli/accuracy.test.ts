import { describe, expect, it } from 'vitest';
import { range, uniform } from '../fixtures/numbers.js';
import { exactLeastSquares } from './exact-least-squares.js';
import { csv, file, json, near } from './support.js';

const random = uniform(1);
const noise = range(2000, () => 2 * random() - 1);
const sum = (values: number[]) => values.reduce((a, b) => a + b);

function quintic(xs: number[], scatter: number) {
  return xs.map((x, i) => {
    const powers = [1, 2, 3, 4, 5].map((power) => x ** power);
    return [...powers, 1 + sum(powers) + scatter * noise[i]];
  });
}

function twins(gap: number, scatter: number) {
  return range(100, (i) => {
    const [a, b, c] = [noise[i], noise[i] + gap * noise[100 + i], noise[200 + i]];
    return [a, b, c, 1 + 2 * a + 3 * b - c + scatter * noise[300 + i]];
  });
}

const economy = range(16, (i) => {
  const [year, people] = [1950 + i, 1.1e8 + 1.5e6 * i + 2e5 * noise[i]];
  const [prices, output] = [83 + 2 * i + noise[20 + i], 2.3e5 + 2e4 * i + 5e3 * noise[40 + i]];
  return [year, people, prices, output, 6e4 + 700 * i + 300 * noise[60 + i]];
});

describe('least squares with default settings', () => {
  it('has an exact reference', () => {
    expect(
      exactLeastSquares(
        quintic(
          range(21, (i) => i),
          0,
        ),
      ),
    ).toEqual([1, 1, 1, 1, 1, 1]);
  });

  // biome-ignore format: one table a line
  it.each([
    ['powers of 0 to 20', quintic(range(21, (i) => i), 0)],
    ['powers of 0 to 20, with scatter', quintic(range(21, (i) => i), 2e3)],
    ['powers of 0 to 20, with scatter as large as the signal', quintic(range(21, (i) => i), 2e7)],
    ['powers of 0 to 1000, where the intercept is 1e-15 of y', quintic(range(101, (i) => 10 * i), 0)],
    ['powers of 100 to 130, with no scatter', quintic(range(31, (i) => 100 + i), 0)],
    ['powers of 1 to 100', quintic(range(100, (i) => i + 1), 1e4)],
    ['powers of 0 to 1', quintic(range(200, (i) => i / 199), 0.01)],
    ['powers of 10 to 20', quintic(range(101, (i) => 10 + i / 10), 100)],
    ['powers of 100 to 130', quintic(range(31, (i) => 100 + i), 1e5)],
    ['powers of 0 to 1000', quintic(range(1001, (i) => i), 1e9)],
    ['columns 1e-3 apart', twins(1e-3, 0.1)],
    ['columns 1e-5 apart', twins(1e-5, 0.1)],
    ['columns 1e-7 apart', twins(1e-7, 0.1)],
    ['columns 1e-7 apart, with no scatter', twins(1e-7, 0)],
    ['years, people, prices and output, all rising together', economy],
  ])('gets 6 digits on %s', async (_, rows) => {
    const header = rows[0].map((_, j) => `c${j}`).join(',');
    const { intercept, weights, backend } = await json('fit', csv(header, rows));
    const exact = exactLeastSquares(rows);
    const errors = [intercept, ...weights].map((value, j) => Math.abs(value / exact[j] - 1));
    expect(backend).toBe('float64');
    expect(Math.max(...errors)).toBeLessThan(1e-6);
  });
});

describe.each(['float64', 'wasm'])('inputs that have failed other tools, on %s', (backend) => {
  const flags = ['--no-intercept', '--backend', backend];
  const fitWith = (text: string, ...more: string[]) =>
    json('fit', file(text, ''), ...flags, ...more);

  it('fits a wide sparse file', async () => {
    // The mean over two rows halves (‖Xw − y‖² + ‖w‖²)/2.
    const { weights, value } = await fitWith('2 1:1\n5 1000000:2\n', '--l2', '0.5');
    expect(weights.length).toBe(1e6);
    expect([weights[0], weights.at(-1), 2 * value]).toEqual(near([1, 2, 3.5], 5));
    expect(weights.filter(Boolean).length).toBe(2);
  });

  it('gives a lasso an exact zero', async () => {
    const { weights } = await fitWith('3 1:1\n0.5 2:1\n-2 3:1\n', '--l1', String(1 / 3));
    expect(weights).toEqual([expect.closeTo(2, 5), 0, expect.closeTo(-1, 5)]);
  });

  it('keeps index 0, and the columns of a later file that has none', async () => {
    const model = file(undefined, '.json');
    const fitted = await fitWith(
      '+1 0:1\n-1 0:-1\n',
      '--loss',
      'logistic',
      '--l2',
      '0.5',
      '-o',
      model,
    );
    expect(fitted.weights).toEqual(near([0.674832], 5));
    const later = await json('predict', model, file('+1 1:1\n', ''), '--probabilities');
    expect(later.probabilities).toEqual([[0.5, 0.5]]);
  });
});
