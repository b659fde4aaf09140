// Cyclic coordinate descent, with each step found by bisection. It shares no code with the library.
import { dot, range } from '../../fixtures/numbers.js';

const clamp = (value, lower, upper) => Math.min(Math.max(value, lower), upper);

/** Each loss and its slope in the margin z. Binary targets are ±1, and Huber's δ is 1. */
const LOSSES = {
  squared: [(z, y) => (z - y) ** 2 / 2, (z, y) => z - y],
  huber: [
    (z, y) => (Math.abs(z - y) <= 1 ? (z - y) ** 2 / 2 : Math.abs(z - y) - 1 / 2),
    (z, y) => clamp(z - y, -1, 1),
  ],
  poisson: [(z, y) => Math.exp(z) - y * z, (z, y) => Math.exp(z) - y],
  logistic: [(z, y) => Math.log1p(Math.exp(-y * z)), (z, y) => -y / (1 + Math.exp(y * z))],
  'squared-hinge': [
    (z, y) => Math.max(0, 1 - y * z) ** 2,
    (z, y) => -2 * y * Math.max(0, 1 - y * z),
  ],
};

/** No coefficient of the tests is larger. */
const REACH = 16;

/** The weights followed by the intercept, and the objective there. */
export function coordinateDescent(X, y, options) {
  const { loss, l2 = 0, l1 = 0, intercept = true, offset, penaltyFactor, bounds = {} } = options;
  const [lossOf, slopeOf] = LOSSES[loss];
  const entry = (given, j, none) => (typeof given === 'object' ? given[j] : (given ?? none));
  const variables = range(X[0].length, (j) => ({
    column: X.map((row) => row[j]),
    factor: entry(penaltyFactor, j, 1),
    lower: Math.max(entry(bounds.lower, j, -Infinity), -REACH),
    upper: Math.min(entry(bounds.upper, j, Infinity), REACH),
  }));
  const reach = intercept ? REACH : 0;
  variables.push({ column: X.map(() => 1), factor: 0, lower: -reach, upper: reach });
  const w = variables.map(() => 0);
  const z = X.map((_, i) => offset?.[i] ?? 0);
  for (let moved = Infinity; moved > 1e-10; ) {
    moved = 0;
    for (const [j, { column, factor, lower, upper }] of variables.entries()) {
      let [low, high] = [lower, upper];
      while (high - low > 1e-12) {
        const t = (low + high) / 2;
        let slope = factor * (l2 * t + l1 * Math.sign(t));
        for (let i = 0; i < z.length; i++) {
          slope += (column[i] * slopeOf(z[i] + (t - w[j]) * column[i], y[i])) / z.length;
        }
        if (slope > 0) high = t;
        else low = t;
      }
      for (let i = 0; i < z.length; i++) z[i] += (low - w[j]) * column[i];
      moved = Math.max(moved, Math.abs(low - w[j]));
      w[j] = low;
    }
  }
  const penalties = w.map((weight) => (l2 / 2) * weight ** 2 + l1 * Math.abs(weight));
  const mean = z.reduce((sum, margin, i) => sum + lossOf(margin, y[i]), 0) / z.length;
  return {
    coefficients: w,
    value:
      mean +
      dot(
        penalties,
        variables.map(({ factor }) => factor),
      ),
  };
}
