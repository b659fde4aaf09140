// Problems 28 to 35, which are systems of equations. All but Chebyquad cost O(n) an evaluation.
import { type Instance, type Objective, range } from './problem.js';

function parabola(n: number): number[] {
  return range(n, (j) => (j / (n + 1)) * (j / (n + 1) - 1));
}

/** Residuals rᵢ = own(xᵢ, i) − xᵢ₋₁ − upper · xᵢ₊₁, with zeros beyond both ends. */
function tridiagonal(
  own: (entry: number, i: number) => number,
  slope: (entry: number, i: number) => number,
  upper: number,
): Objective {
  return (x, gradient) => {
    const last = x.length - 1;
    let value = 0;
    gradient.fill(0);
    for (let j = 0; j <= last; j++) {
      const r = own(x[j], j + 1) - (j > 0 ? x[j - 1] : 0) - (j < last ? upper * x[j + 1] : 0);
      value += r * r;
      gradient[j] += 2 * r * slope(x[j], j + 1);
      if (j > 0) gradient[j - 1] -= 2 * r;
      if (j < last) gradient[j + 1] -= 2 * r * upper;
    }
    return value;
  };
}

function cube(value: number): number {
  return value * value * value;
}

export function boundaryValue(n: number): Instance {
  const h = 1 / (n + 1);
  const f = tridiagonal(
    (entry, i) => 2 * entry + (h * h * cube(entry + i * h + 1)) / 2,
    (entry, i) => 2 + 1.5 * h * h * (entry + i * h + 1) ** 2,
    1,
  );
  return { x0: parabola(n), f };
}

export function integralEquation(n: number): Instance {
  const h = 1 / (n + 1);
  const t = range(n, (j) => j * h);
  const [cubes, residuals, smoothed] = range(3, () => new Float64Array(n));
  // The kernel min(s, t) (1 − max(s, t)) is symmetric, so it serves for J and for Jᵀ.
  function integrate(values: Float64Array, into: Float64Array): void {
    for (let j = 0, below = 0; j < n; j++) {
      below += t[j] * values[j];
      into[j] = (1 - t[j]) * below;
    }
    for (let j = n - 1, above = 0; j >= 0; j--) {
      into[j] = (h / 2) * (into[j] + t[j] * above);
      above += (1 - t[j]) * values[j];
    }
  }
  const f: Objective = (x, gradient) => {
    for (let j = 0; j < n; j++) cubes[j] = cube(x[j] + t[j] + 1);
    integrate(cubes, residuals);
    for (let j = 0; j < n; j++) residuals[j] += x[j];
    integrate(residuals, smoothed);
    let value = 0;
    for (let j = 0; j < n; j++) {
      value += residuals[j] * residuals[j];
      gradient[j] = 2 * residuals[j] + 6 * (x[j] + t[j] + 1) ** 2 * smoothed[j];
    }
    return value;
  };
  return { x0: parabola(n), f };
}

export function broydenTridiagonal(n: number): Instance {
  const f = tridiagonal(
    (entry) => (3 - 2 * entry) * entry + 1,
    (entry) => 3 - 4 * entry,
    2,
  );
  return { x0: range(n, () => -1), f };
}

export function broydenBanded(n: number): Instance {
  const f: Objective = (x, gradient) => {
    let value = 0;
    gradient.fill(0);
    for (let i = 0; i < n; i++) {
      const first = Math.max(0, i - 5);
      const last = Math.min(n - 1, i + 1);
      let r = x[i] * (2 + 5 * x[i] * x[i]) + 1;
      for (let j = first; j <= last; j++) if (j !== i) r -= x[j] * (1 + x[j]);
      value += r * r;
      for (let j = first; j <= last; j++) {
        gradient[j] += 2 * r * (j === i ? 2 + 15 * x[j] * x[j] : -1 - 2 * x[j]);
      }
    }
    return value;
  };
  return { x0: range(n, () => -1), f };
}

export function linearFullRank(n: number, m = 2 * n): Instance {
  const f: Objective = (x, gradient) => {
    let sum = 0;
    for (let j = 0; j < n; j++) sum += x[j];
    const shared = (-2 * sum) / m - 1;
    const total = sum + m * shared;
    let value = (m - n) * shared * shared;
    for (let j = 0; j < n; j++) {
      const r = x[j] + shared;
      value += r * r;
      gradient[j] = 2 * r - (4 * total) / m;
    }
    return value;
  };
  return { x0: range(n, () => 1), f };
}

/** Residuals rᵢ = rowsᵢ (columns · x) − 1. */
function rankOne(rows: number[], columns: number[]): Instance {
  const f: Objective = (x, gradient) => {
    let s = 0;
    for (let j = 0; j < columns.length; j++) s += columns[j] * x[j];
    let value = 0;
    let byS = 0;
    for (const row of rows) {
      const r = row * s - 1;
      value += r * r;
      byS += 2 * r * row;
    }
    for (let j = 0; j < columns.length; j++) gradient[j] = byS * columns[j];
    return value;
  };
  return { x0: columns.map(() => 1), f };
}

export function linearRankOne(n: number, m = 2 * n): Instance {
  return rankOne(
    range(m, (i) => i),
    range(n, (j) => j),
  );
}

export function linearRankOneWithZeros(n: number, m = 2 * n): Instance {
  return rankOne(
    range(m, (i) => (i === m ? 0 : i - 1)),
    range(n, (j) => (j === 1 || j === n ? 0 : j)),
  );
}

export function chebyquad(n: number, m = n): Instance {
  const integrals = range(m, (i) => (i % 2 === 1 ? 0 : -1 / (i * i - 1)));
  const residuals = new Float64Array(m);
  const slopes = new Float64Array(n * m);
  const f: Objective = (x, gradient) => {
    for (let i = 0; i < m; i++) residuals[i] = -integrals[i];
    for (let j = 0; j < n; j++) {
      const z = 2 * x[j] - 1;
      let [before, value, slopeBefore, slope] = [1, z, 0, 2];
      for (let i = 0; i < m; i++) {
        residuals[i] += value / n;
        slopes[j * m + i] = slope / n;
        const next = 2 * z * value - before;
        const nextSlope = 4 * value + 2 * z * slope - slopeBefore;
        before = value;
        value = next;
        slopeBefore = slope;
        slope = nextSlope;
      }
    }
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let i = 0; i < m; i++) sum += residuals[i] * slopes[j * m + i];
      gradient[j] = 2 * sum;
    }
    return residuals.reduce((sum, r) => sum + r * r, 0);
  };
  return { x0: range(n, (j) => j / (n + 1)), f };
}
