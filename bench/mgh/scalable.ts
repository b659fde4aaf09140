// Problems 20 to 27. All but Watson cost O(n) an evaluation.
import { type Instance, type Objective, range, sumOfSquares } from './problem.js';

const PENALTY_WEIGHT = 1e-5;

export function watson(n: number): Instance {
  const f = sumOfSquares((x) => [
    ...range(29, (i) => {
      const powers = x.map((_, j) => (i / 29) ** j);
      const slopes = x.map((_, j) => (j === 0 ? 0 : j * powers[j - 1]));
      const polynomial = x.reduce((sum, entry, j) => sum + entry * powers[j], 0);
      const derivative = x.reduce((sum, entry, j) => sum + entry * slopes[j], 0);
      const partials = slopes.map((slope, j) => slope - 2 * polynomial * powers[j]);
      return [derivative - polynomial ** 2 - 1, ...partials];
    }),
    [x[0], 1, ...range(n - 1, () => 0)],
    [x[1] - x[0] ** 2 - 1, -2 * x[0], 1, ...range(n - 2, () => 0)],
  ]);
  return { x0: range(n, () => 0), f };
}

function repeated(block: number[], n: number): number[] {
  if (n % block.length !== 0) {
    throw new RangeError(`The size must be a multiple of ${block.length}, not ${n}.`);
  }
  return range(n, (j) => block[(j - 1) % block.length]);
}

export function rosenbrock(n: number): Instance {
  const f: Objective = (x, gradient) => {
    let value = 0;
    for (let j = 0; j < n; j += 2) {
      const valley = 10 * (x[j + 1] - x[j] * x[j]);
      const along = 1 - x[j];
      value += valley * valley + along * along;
      gradient[j] = -40 * x[j] * valley - 2 * along;
      gradient[j + 1] = 20 * valley;
    }
    return value;
  };
  return { x0: repeated([-1.2, 1], n), f };
}

export function powellSingular(n: number): Instance {
  const f: Objective = (x, gradient) => {
    let value = 0;
    for (let j = 0; j < n; j += 4) {
      const a = x[j] + 10 * x[j + 1];
      const b = x[j + 2] - x[j + 3];
      const c = x[j + 1] - 2 * x[j + 2];
      const d = x[j] - x[j + 3];
      const cCubed = c * c * c;
      const dCubed = d * d * d;
      value += a * a + 5 * b * b + c * cCubed + 10 * d * dCubed;
      gradient[j] = 2 * a + 40 * dCubed;
      gradient[j + 1] = 20 * a + 4 * cCubed;
      gradient[j + 2] = 10 * b - 8 * cCubed;
      gradient[j + 3] = -10 * b - 40 * dCubed;
    }
    return value;
  };
  return { x0: repeated([3, -1, 0, 1], n), f };
}

export function penalty1(n: number): Instance {
  const f: Objective = (x, gradient) => {
    let squaredNorm = 0;
    for (let j = 0; j < n; j++) squaredNorm += x[j] * x[j];
    const excess = squaredNorm - 0.25;
    let value = 0;
    for (let j = 0; j < n; j++) {
      value += PENALTY_WEIGHT * (x[j] - 1) * (x[j] - 1);
      gradient[j] = 2 * PENALTY_WEIGHT * (x[j] - 1) + 4 * excess * x[j];
    }
    return value + excess * excess;
  };
  return { x0: range(n, (j) => j), f };
}

export function penalty2(n: number): Instance {
  const targets = range(n, (i) => Math.exp(i / 10) + Math.exp((i - 1) / 10));
  const f: Objective = (x, gradient) => {
    let weightedNorm = 0;
    for (let j = 0; j < n; j++) weightedNorm += (n - j) * x[j] * x[j];
    const excess = weightedNorm - 1;
    for (let j = 0; j < n; j++) gradient[j] = 4 * excess * (n - j) * x[j];
    let value = (x[0] - 0.2) ** 2;
    gradient[0] += 2 * (x[0] - 0.2);
    let previous = Math.exp(x[0] / 10);
    for (let j = 1; j < n; j++) {
      const current = Math.exp(x[j] / 10);
      const pair = current + previous - targets[j];
      const single = current - Math.exp(-0.1);
      value += PENALTY_WEIGHT * (pair * pair + single * single);
      gradient[j] += (PENALTY_WEIGHT * (pair + single) * current) / 5;
      gradient[j - 1] += (PENALTY_WEIGHT * pair * previous) / 5;
      previous = current;
    }
    return value + excess * excess;
  };
  return { x0: range(n, () => 0.5), f };
}

export function variablyDimensioned(n: number): Instance {
  const f: Objective = (x, gradient) => {
    let s = 0;
    for (let j = 0; j < n; j++) s += (j + 1) * (x[j] - 1);
    const byS = 2 * s + 4 * s ** 3;
    let value = 0;
    for (let j = 0; j < n; j++) {
      value += (x[j] - 1) * (x[j] - 1);
      gradient[j] = 2 * (x[j] - 1) + (j + 1) * byS;
    }
    return value + s ** 2 + s ** 4;
  };
  return { x0: range(n, (j) => 1 - j / n), f };
}

export function trigonometric(n: number): Instance {
  const [sines, versines] = [new Float64Array(n), new Float64Array(n)];
  const f: Objective = (x, gradient) => {
    let shared = 0;
    for (let j = 0; j < n; j++) {
      sines[j] = Math.sin(x[j]);
      // 1 − cos x, without its cancellation near 0.
      versines[j] = 2 * Math.sin(x[j] / 2) ** 2;
      shared += versines[j];
    }
    let value = 0;
    let total = 0;
    for (let j = 0; j < n; j++) {
      const r = shared + (j + 1) * versines[j] - sines[j];
      value += r * r;
      total += r;
      gradient[j] = 2 * r * ((j + 1) * sines[j] - (1 - versines[j]));
    }
    for (let j = 0; j < n; j++) gradient[j] += 2 * total * sines[j];
    return value;
  };
  return { x0: range(n, () => 1 / n), f };
}

export function brownAlmostLinear(n: number): Instance {
  const productBefore = new Float64Array(n);
  const f: Objective = (x, gradient) => {
    let excess = 0;
    let product = 1;
    for (let j = 0; j < n; j++) {
      excess += x[j] - 1;
      productBefore[j] = product;
      product *= x[j];
    }
    let value = (product - 1) ** 2;
    let total = 0;
    gradient[n - 1] = 0;
    for (let j = 0; j < n - 1; j++) {
      const r = x[j] - 1 + excess;
      value += r * r;
      total += r;
      gradient[j] = 2 * r;
    }
    let productAfter = 1;
    for (let j = n - 1; j >= 0; j--) {
      gradient[j] += 2 * total + 2 * (product - 1) * productBefore[j] * productAfter;
      productAfter *= x[j];
    }
    return value;
  };
  return { x0: range(n, () => 0.5), f };
}
