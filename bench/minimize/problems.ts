// The seeded data and starts. objectives.ts has each objective in tfjs, and peer/objectives.py in JAX.
import { normal, uniform } from '../../test/fixtures/numbers.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';

export interface Numbers {
  readonly shape: number[];
  readonly values: Float32Array | Int32Array;
}

export interface Inputs {
  readonly data: Record<string, Numbers>;
  readonly start: Record<string, Numbers>;
}

function floats(shape: number[], entry: (index: number) => number = () => 0): Numbers {
  const values = new Float32Array(shape.reduce((size, length) => size * length, 1));
  for (let index = 0; index < values.length; index++) values[index] = entry(index);
  return { shape, values };
}

const vector = (values: Numbers['values']): Numbers => ({ shape: [values.length], values });
const scalar = (value: number): Numbers => floats([], () => value);

/** The dot product of a row of each. */
function rowDot(a: Numbers, i: number, b: Numbers, j: number): number {
  const width = a.shape[1];
  let sum = 0;
  for (let k = 0; k < width; k++) sum += a.values[i * width + k] * b.values[j * width + k];
  return sum;
}

/** A disc on a chequered ground, under noise. */
export function noisyImage(side: number): Inputs {
  const gaussian = normal(1);
  const image = floats([side, side], (index) => {
    const [u, v] = [Math.floor(index / side) / side, (index % side) / side];
    const ground = (Math.floor(8 * u) + Math.floor(8 * v)) % 2;
    return (Math.hypot(u - 0.5, v - 0.5) < 0.3 ? 1 : 0.5 * ground) + 0.1 * gaussian();
  });
  return { data: { image }, start: { x: image } };
}

function chain(size: number): Inputs {
  const anchors = floats([size], normal(2));
  return { data: { anchors }, start: { x: anchors } };
}

function quartic(size: number): Inputs {
  const random = uniform(3);
  const weights = floats([size], () => 0.1 + 2 * random());
  return { data: { weights, centres: floats([size], normal(4)) }, start: { x: floats([size]) } };
}

function rates(size: number): Inputs {
  const random = uniform(5);
  const counts = floats([size], () => Math.floor(20 * random()));
  return { data: { counts }, start: { x: floats([size]) } };
}

/** Clusters of unequal size and spread, around a circle in the plane. */
function clusters(rows: number, count: number): Inputs {
  const [random, gaussian] = [uniform(6), normal(7)];
  const centre = (cluster: number, axis: number): number =>
    3 * Math.cos((2 * Math.PI * cluster) / count - (axis * Math.PI) / 2);
  let cluster = 0;
  const points = floats([rows, 2], (index) => {
    if (index % 2 === 0) cluster = Math.floor(count * random() ** 1.5);
    return centre(cluster, index % 2) + (0.6 + 0.15 * cluster) * gaussian();
  });
  const means = floats([count, 2], (at) => 0.6 * centre(at >> 1, at % 2) + 0.3 * gaussian());
  return {
    data: { points },
    start: { means, logScales: floats([count]), logits: floats([count]) },
  };
}

/** Noisy entries of a matrix of low rank. */
function ratings(entries: number, rows: number, columns: number, rank: number): Inputs {
  const [random, gaussian] = [uniform(8), normal(9)];
  const factor = (length: number, scale: number): Numbers =>
    floats([length, rank], () => scale * gaussian());
  const draw = (length: number): Numbers =>
    vector(Int32Array.from({ length: entries }, () => Math.floor(length * random())));
  const [U, V, users, items] = [factor(rows, 0.6), factor(columns, 0.6), draw(rows), draw(columns)];
  const scores = floats(
    [entries],
    (k) => rowDot(U, users.values[k], V, items.values[k]) + 0.3 * gaussian(),
  );
  return {
    data: { users, items, scores },
    start: { U: factor(rows, 0.1), V: factor(columns, 0.1) },
  };
}

function text(rows: number, columns: number, perRow: number): Inputs {
  const { csr, labels } = syntheticText(rows, columns, perRow);
  return {
    data: {
      rowPointers: vector(csr.rowPointers),
      columnIndices: vector(csr.columnIndices),
      values: vector(csr.values),
      signs: vector(labels.map((label) => 2 * label - 1)),
    },
    start: { w: floats([columns]) },
  };
}

/** Each column is correlated with the last. */
function correlatedColumns(rows: number, columns: number, correlation: number): Inputs {
  const gaussian = normal(10);
  let entry = 0;
  const X = floats([rows, columns], () => {
    entry = correlation * entry + Math.sqrt(1 - correlation ** 2) * gaussian();
    return entry;
  });
  const plane = floats([1, columns], () => gaussian() / Math.sqrt(columns));
  const y = floats([rows, 1], (row) => rowDot(X, row, plane, 0) + 0.5 + 0.3 * gaussian());
  return { data: { X, y }, start: { w: floats([columns, 1]), b: scalar(0) } };
}

function oscillation(points: number): Inputs {
  const gaussian = normal(11);
  const t = floats([points], (index) => (10 * index) / points);
  const y = floats([points], (index) => {
    const time = t.values[index];
    return 2.5 * Math.exp(-0.3 * time) * Math.cos(2 * time + 0.5) + 0.4 + 0.05 * gaussian();
  });
  const [amplitude, decay, frequency, phase, level] = [1, 0.5, 1.8, 0, 0].map(scalar);
  return { data: { t, y }, start: { amplitude, decay, frequency, phase, level } };
}

function surface(rows: number, columns: number, hidden: number): Inputs {
  const gaussian = normal(12);
  const X = floats([rows, columns], gaussian);
  const y = floats([rows, 1], (row) => {
    const [a, b, c, d] = X.values.subarray(row * columns);
    return Math.sin(2 * a) + 0.5 * b * c + Math.tanh(d) + 0.1 * gaussian();
  });
  const weights = (inputs: number, outputs: number): Numbers =>
    floats([inputs, outputs], () => gaussian() / Math.sqrt(inputs));
  const [W1, W2] = [weights(columns, hidden), weights(hidden, 1)];
  return { data: { X, y }, start: { W1, b1: floats([hidden]), W2, b2: floats([1]) } };
}

export interface Problem {
  readonly title: string;
  /** The (f − f*)/(f₀ − f*) to reach. */
  readonly gap: number;
  inputs(): Inputs;
}

const GAP = 1e-6;
/** Runs on a network end in different local minima, whose values agree only this far. */
const NETWORK_GAP = 3e-3;

function problem(title: string, inputs: () => Inputs, gap = GAP): Problem {
  return { title, gap, inputs };
}

export const PROBLEMS = {
  image: problem('Total variation, 1024 × 1024', () => noisyImage(1024)),
  chain: problem('Chain of 250,000 springs', () => chain(250_000)),
  pow: problem('Sum of 1e6 powers', () => quartic(1e6)),
  exp: problem('Sum of 1e6 exponentials', () => rates(1e6)),
  mixture: problem('Gaussian mixture, 200,000 rows', () => clusters(200_000, 5)),
  gather: problem('Factorisation, 400,000 entries', () => ratings(400_000, 5000, 2000, 8)),
  logistic: problem('Sparse logistic, 100,000 × 50,000', () => text(100_000, 50_000, 20)),
  squares: problem('Dense least squares, 20,000 × 500', () => correlatedColumns(20_000, 500, 0.8)),
  curve: problem('Curve fit, 200 points', () => oscillation(200)),
  network: problem('Network 8-32-1, 4,000 rows', () => surface(4000, 8, 32), NETWORK_GAP),
};

export type Name = keyof typeof PROBLEMS;
export const NAMES = Object.keys(PROBLEMS) as Name[];
