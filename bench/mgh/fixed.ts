import * as data from './observations.js';
import { fixedSize, type Problem, range } from './problem.js';
import { powellSingular, rosenbrock } from './scalable.js';

const { abs, atan, cos, exp, hypot, log, PI, sign, sin, sqrt } = Math;

/** Not atan2, whose cut passes through the start. */
function turns(a: number, b: number): number {
  if (a === 0) return b >= 0 ? 0.25 : -0.25;
  return atan(b / a) / (2 * PI) + (a < 0 ? 0.5 : 0);
}

/** Problems 1 to 19, which have one size each. */
export const FIXED: Problem[] = [
  { number: 1, name: 'Rosenbrock', ...rosenbrock(2) },
  fixedSize(2, 'Freudenstein and Roth', [0.5, -2], ([a, b]) => [
    [-13 + a + ((5 - b) * b - 2) * b, 1, (10 - 3 * b) * b - 2],
    [-29 + a + ((b + 1) * b - 14) * b, 1, (3 * b + 2) * b - 14],
  ]),
  fixedSize(3, 'Powell badly scaled', [0, 1], ([a, b]) => [
    [1e4 * a * b - 1, 1e4 * b, 1e4 * a],
    [exp(-a) + exp(-b) - 1.0001, -exp(-a), -exp(-b)],
  ]),
  fixedSize(4, 'Brown badly scaled', [1, 1], ([a, b]) => [
    [a - 1e6, 1, 0],
    [b - 2e-6, 0, 1],
    [a * b - 2, b, a],
  ]),
  fixedSize(5, 'Beale', [1, 1], ([a, b]) =>
    data.BEALE_Y.map((y, k) => [
      y - a * (1 - b ** (k + 1)),
      b ** (k + 1) - 1,
      a * (k + 1) * b ** k,
    ]),
  ),
  fixedSize(6, 'Jennrich and Sampson', [0.3, 0.4], ([a, b]) =>
    range(10, (i) => [2 + 2 * i - (exp(i * a) + exp(i * b)), -i * exp(i * a), -i * exp(i * b)]),
  ),
  fixedSize(7, 'Helical valley', [-1, 0, 0], ([a, b, c]) => {
    const radius = hypot(a, b);
    const twist = 100 / (2 * PI * radius ** 2);
    return [
      [10 * (c - 10 * turns(a, b)), twist * b, -twist * a, 10],
      [10 * (radius - 1), (10 * a) / radius, (10 * b) / radius, 0],
      [c, 0, 0, 1],
    ];
  }),
  fixedSize(8, 'Bard', [1, 1, 1], ([a, b, c]) =>
    data.BARD_Y.map((y, k) => {
      const [u, v] = [k + 1, 15 - k];
      const w = Math.min(u, v);
      const divisor = v * b + w * c;
      return [y - (a + u / divisor), -1, (u * v) / divisor ** 2, (u * w) / divisor ** 2];
    }),
  ),
  fixedSize(9, 'Gaussian', [0.4, 1, 0], ([a, b, c]) =>
    data.GAUSSIAN_Y.map((y, k) => {
      const offset = (7 - k) / 2 - c;
      const bell = exp((-b * offset ** 2) / 2);
      return [a * bell - y, bell, (-a * bell * offset ** 2) / 2, a * bell * b * offset];
    }),
  ),
  fixedSize(10, 'Meyer', [0.02, 4000, 250], ([a, b, c]) =>
    data.MEYER_Y.map((y, k) => {
      const divisor = 50 + 5 * k + c;
      const growth = exp(b / divisor);
      return [a * growth - y, growth, (a * growth) / divisor, (-a * growth * b) / divisor ** 2];
    }),
  ),
  fixedSize(11, 'Gulf research and development', [5, 2.5, 0.15], ([a, b, c]) =>
    range(99, (i) => {
      const offset = 25 + (-50 * log(i / 100)) ** (2 / 3) - b;
      const distance = abs(offset);
      const power = distance ** c / a;
      const decay = exp(-power);
      return [
        decay - i / 100,
        (decay * power) / a,
        (decay * c * sign(offset) * distance ** (c - 1)) / a,
        distance === 0 ? 0 : -decay * power * log(distance),
      ];
    }),
  ),
  fixedSize(12, 'Box three-dimensional', [0, 10, 20], ([a, b, c]) =>
    range(10, (i) => {
      const t = i / 10;
      const gap = exp(-t) - exp(-10 * t);
      return [exp(-t * a) - exp(-t * b) - c * gap, -t * exp(-t * a), t * exp(-t * b), -gap];
    }),
  ),
  { number: 13, name: 'Powell singular', ...powellSingular(4) },
  fixedSize(14, 'Wood', [-3, -1, -3, -1], ([a, b, c, d]) => [
    [10 * (b - a * a), -20 * a, 10, 0, 0],
    [1 - a, -1, 0, 0, 0],
    [sqrt(90) * (d - c * c), 0, 0, -2 * sqrt(90) * c, sqrt(90)],
    [1 - c, 0, 0, -1, 0],
    [sqrt(10) * (b + d - 2), 0, sqrt(10), 0, sqrt(10)],
    [(b - d) / sqrt(10), 0, 1 / sqrt(10), 0, -1 / sqrt(10)],
  ]),
  fixedSize(15, 'Kowalik and Osborne', [0.25, 0.39, 0.415, 0.39], ([a, b, c, d]) =>
    data.KOWALIK_U.map((u, k) => {
      const divisor = u * u + u * c + d;
      const ratio = (u * u + u * b) / divisor;
      const byDivisor = (a * ratio) / divisor;
      return [data.KOWALIK_Y[k] - a * ratio, -ratio, (-a * u) / divisor, byDivisor * u, byDivisor];
    }),
  ),
  fixedSize(16, 'Brown and Dennis', [25, 5, -5, -1], ([a, b, c, d]) =>
    range(20, (i) => {
      const t = i / 5;
      const u = a + t * b - exp(t);
      const v = c + d * sin(t) - cos(t);
      return [u * u + v * v, 2 * u, 2 * u * t, 2 * v, 2 * v * sin(t)];
    }),
  ),
  fixedSize(17, 'Osborne 1', [0.5, 1.5, -1, 0.01, 0.02], ([a, b, c, d, e]) =>
    data.OSBORNE_1_Y.map((y, k) => {
      const t = 10 * k;
      const [u, v] = [exp(-t * d), exp(-t * e)];
      return [y - (a + b * u + c * v), -1, -u, -v, t * b * u, t * c * v];
    }),
  ),
  fixedSize(18, 'Biggs EXP6', [1, 2, 1, 1, 1, 1], ([a, b, c, d, e, f]) =>
    range(13, (i) => {
      const t = i / 10;
      const y = exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t);
      const [u, v, w] = [exp(-t * a), exp(-t * b), exp(-t * e)];
      return [c * u - d * v + f * w - y, -t * c * u, t * d * v, u, -v, -t * f * w, w];
    }),
  ),
  fixedSize(19, 'Osborne 2', [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5], (x) =>
    data.OSBORNE_2_Y.map((y, k) => {
      const t = k / 10;
      const partials = x.map(() => 0);
      const decay = exp(-t * x[4]);
      let model = x[0] * decay;
      partials[0] = -decay;
      partials[4] = t * x[0] * decay;
      for (const height of [1, 2, 3]) {
        const [sharpness, centre] = [height + 4, height + 7];
        const offset = t - x[centre];
        const bell = exp(-offset * offset * x[sharpness]);
        model += x[height] * bell;
        partials[height] = -bell;
        partials[sharpness] = x[height] * bell * offset * offset;
        partials[centre] = -2 * x[height] * bell * offset * x[sharpness];
      }
      return [y - model, ...partials];
    }),
  ),
];
