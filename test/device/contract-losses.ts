import { type Loss, marginsPerRow } from '../../src/device/contract.js';
import { rowLosses } from '../../src/device/losses.js';
import {
  assertClose,
  type Checks,
  filled,
  randomEntries,
  range,
  SIZES,
  seededRandom,
  take,
} from './contract-support.js';
import { exactLoss } from './exact-losses.js';

/** The smallest normal float32. A GPU may flush anything below it to zero. */
const TINY = 2 ** -126;
const EXTREMES = Float32Array.from(
  [0, 1e-30, 1e-8, 1e-3, 1, 10, 16, 17, 30, 50, 80, 87, 89, 104, 1e3, 1e19, 1e30, 3e38].flatMap(
    (size) => [size, -size],
  ),
);

type Problem = [loss: Loss, margins: Float32Array, targets: Float32Array];

const signs = (length: number) => randomEntries(length, 9).map((x) => (x < 0 ? -1 : 1));
const counts = (length: number) => randomEntries(length, 9, 9).map((x) => Math.floor(Math.abs(x)));

function softmaxOf(
  classes: number,
  margins: ArrayLike<number>,
  labelOf: (row: number) => number,
): Problem {
  const targets = new Float32Array(margins.length);
  for (const row of range(margins.length / classes)) targets[row * classes + labelOf(row)] = 1;
  return [{ kind: 'softmax', classes }, Float32Array.from(margins), targets];
}

function randomSoftmax(rows: number, classes: number, scale: number) {
  const random = seededRandom(rows);
  const margins = randomEntries(rows * classes, classes, scale);
  return softmaxOf(classes, margins, () => Math.floor(classes * random()));
}

const withTargets = (loss: Loss, margins: Float32Array, targets: number[]) =>
  targets.map((target): Problem => [loss, margins, filled(margins.length, target)]);

/** The problems of each case, by title. */
export const lossProblems: Record<string, () => Problem[]> = {
  'gives each loss and its slopes at awkward sizes': () =>
    SIZES.flatMap((size): Problem[] => [
      [{ kind: 'squared' }, randomEntries(size, 1), randomEntries(size, 2)],
      [{ kind: 'huber', delta: 0.7 }, randomEntries(size, 1), randomEntries(size, 2)],
      [{ kind: 'poisson' }, randomEntries(size, 1, 5), counts(size)],
      [{ kind: 'logistic' }, randomEntries(size, 1, 20), signs(size)],
      [{ kind: 'squared-hinge' }, randomEntries(size, 1, 3), signs(size)],
      randomSoftmax(size, 3, 5),
    ]),

  'gives the softmax loss for any number of classes': () =>
    [2, 4, 5, 10, 33, 257].flatMap((classes) =>
      [1, 30].map((scale) => randomSoftmax(11, classes, scale)),
    ),

  'gives the softmax loss accurately on confident, tied and extreme rows': () =>
    range(3).flatMap((label) =>
      [
        (z: number) => [z, 0, 0],
        (z: number) => [-1, z, z],
        (z: number) => [z, z, z],
        (z: number) => [1000, 990, 1000 + z],
        (z: number) => [z / 2, 0, -z / 2],
      ].map((rowOf) => softmaxOf(3, [...EXTREMES].flatMap(rowOf), () => label)),
    ),

  'gives each loss accurately at extreme margins': () => [
    ...withTargets({ kind: 'logistic' }, EXTREMES, [1, -1]),
    ...withTargets({ kind: 'squared-hinge' }, EXTREMES, [1, -1]),
    ...withTargets({ kind: 'poisson' }, EXTREMES, [0, 1, 1000]),
    ...[1e-6, 1, 1e30].flatMap((delta) => withTargets({ kind: 'huber', delta }, EXTREMES, [0, 1])),
  ],

  'keeps the squared loss finite wherever float32 can hold it': () => [
    [
      { kind: 'squared' },
      Float32Array.of(2.5e19, -2.5e19, 1e-18, 1e30, 1 + 2 ** -23),
      Float32Array.of(0, 1, 0, 1e30, 1),
    ],
  ],

  'lets a NaN margin spoil the loss of its own row and no other': () => {
    const margins = Float32Array.of(1, NaN, -2, 3, NaN, 0, 1, 2, 3, 4, 5, NaN, NaN, 1, 2);
    const kinds = ['squared', 'poisson', 'logistic', 'squared-hinge'] as const;
    const losses: Loss[] = [...kinds.map((kind) => ({ kind })), { kind: 'huber', delta: 1 }];
    return [
      ...losses.flatMap((loss) => withTargets(loss, margins, [1])),
      ...range(3).map((label) => softmaxOf(3, margins, () => label)),
    ];
  },
};

/** The size of the largest exponent in a row. WGSL allows exp(x) an error of 3 + 2|x| units. */
function exponentOf({ kind }: Loss, z: number[]) {
  if (kind === 'softmax') return Math.min(Math.max(...z) - Math.min(...z), 90);
  return kind === 'logistic' || kind === 'poisson' ? Math.min(Math.abs(z[0]), 90) : 0;
}

/** Holds results to the definitions, as closely as the precision of `round` allows. */
export function assertLosses(
  [loss, margins, targets]: Problem,
  values: ArrayLike<number>,
  slopes: ArrayLike<number>,
  { round, unit } = { round: Math.fround, unit: 2 ** -24 },
) {
  const width = marginsPerRow(loss);
  const rows = range(margins.length / width).map((row) => {
    const [z, y] = [margins, targets].map((all) => [
      ...all.subarray(row * width, (row + 1) * width),
    ]);
    const [value, slopes] = exactLoss(loss, z, y);
    // Poisson's two terms may cancel.
    const cancelled = loss.kind === 'poisson' ? Math.exp(z[0]) : 0;
    const tolerance = (exact: number) =>
      unit * (16 + 4 * exponentOf(loss, z)) * (Math.abs(exact) + cancelled) + width * TINY;
    return { value, slopes, tolerance };
  });
  const exactValues = rows.map(({ value }) => round(value));
  const exactSlopes = rows.flatMap((row) => row.slopes.map(round));
  const rowOf = (index: number) => rows[Math.floor(index / width)];
  // The slopes of a row whose loss is NaN are of no use, and may be anything.
  const usable = Array.from(slopes, (slope, i) =>
    Number.isNaN(rowOf(i).value) ? exactSlopes[i] : slope,
  );
  const name = JSON.stringify(loss);
  assertClose(`${name} values`, values, exactValues, (i) => rows[i].tolerance(exactValues[i]));
  assertClose(`${name} slopes`, usable, exactSlopes, (i) => rowOf(i).tolerance(exactSlopes[i]));
}

export const lossChecks: Checks = Object.fromEntries(
  Object.entries(lossProblems).map(([title, problems]): [string, Checks[string]] => [
    title,
    async (kernels, vector) => {
      for (const problem of problems()) {
        const [loss, margins, targets] = problem;
        const { values, slopes } = rowLosses(kernels, loss, vector(margins), vector(targets));
        assertLosses(
          problem,
          ...(await Promise.all([take(kernels, values), take(kernels, slopes)])),
        );
      }
    },
  ]),
);
