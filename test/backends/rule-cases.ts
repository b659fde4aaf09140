// The second direction of a run, against each formula worked out on whole vectors in float64.
import * as tf from '@tensorflow/tfjs';
import { minimize, minimizeFloat64, type SolverOptions } from 'tfjs-cg';
import { assertClose } from '../device/contract-support.js';
import { dot } from '../fixtures/numbers.js';

const X0 = [1.5, -0.7, 0.4];
const STIFFNESS = [1, 3, 8];

const value = (x) => x.reduce((sum, xi, i) => sum + (STIFFNESS[i] * xi ** 2) / 2 + xi ** 4 / 4, 0);
const gradient = (x) => x.map((xi, i) => STIFFNESS[i] * xi + xi ** 3);
const plus = (a, factor, b) => a.map((entry, i) => entry + factor * b[i]);
const times = (factor, a) => a.map((entry) => factor * entry);
const norm = (a) => Math.sqrt(dot(a, a));

/** Runs with the given options, and returns x. A preconditioner is given as its diagonal. */
export type Runner = (options: SolverOptions<number[]>) => Promise<number[]>;

export const inFloat64: Runner = async (options) => {
  const f = (x, g) => {
    g.set(gradient(x));
    return value(x);
  };
  return [...minimizeFloat64(f, X0, options).x];
};

export const onTensors: Runner = async ({ preconditioner, ...options }) => {
  const [x0, stiffness] = [tf.tensor1d(X0), tf.tensor1d(STIFFNESS)];
  const diagonal = preconditioner && tf.tensor1d(preconditioner as number[]);
  const { x } = await minimize(
    (x) => x.square().mul(stiffness).div(2).add(x.square().square().div(4)).sum(),
    x0,
    { ...options, preconditioner: diagonal },
  );
  const entries = [...(await x.data())];
  tf.dispose([x0, stiffness, diagonal, x]);
  return entries;
};

const hz = ({ g, d, y }) => (dot(g, y) - (2 * dot(y, y) * dot(g, d)) / dot(d, y)) / dot(d, y);
const excess = ({ g, p, H }) => Math.max(0, dot(g, H(g)) - Math.abs(dot(g, H(p))));
const mprp = (v) => excess(v) / (Math.max(0, dot(v.g, v.d)) + dot(v.p, v.H(v.p)));

const FORMULAS = [
  [{}, mprp],
  [{ m: 0.999 }, () => 0],
  [{ method: 'vprp', nu: 3 }, (v) => excess(v) / (3 * Math.abs(dot(v.g, v.d)) + dot(v.p, v.p))],
  [{ method: 'cg-descent' }, hz],
  [{ method: 'cg-descent', eta: 1e3 }, (v) => Math.max(hz(v), -1 / (norm(v.d) * norm(v.p)))],
  [
    { method: 'dl+' },
    ({ g, d, y, s }) => Math.max(dot(g, y) / dot(d, y), 0) - (0.1 * dot(g, s)) / dot(d, y),
  ],
  [{ method: 'dl', t: 2 }, ({ g, d, y, s }) => (dot(g, y) - 2 * dot(g, s)) / dot(d, y)],
  [{ method: 'prp' }, ({ g, p, y }) => dot(g, y) / dot(p, p)],
  [{ method: 'prp+' }, ({ g, p, y }) => Math.max(0, dot(g, y) / dot(p, p))],
  [{ method: 'hs' }, ({ g, d, y }) => dot(g, y) / dot(d, y)],
  [{ method: 'hz' }, hz],
  [{ method: ({ gg, pp }) => gg / pp }, ({ g, p }) => dot(g, g) / dot(p, p)],
  [{ preconditioner: [1, 0.5, 0.3] }, mprp],
  [{ memory: 3 }, mprp],
  [
    { memory: 3, preconditioner: [1, 0.5, 0.3], method: 'hs' },
    ({ g, d, y, H }) => dot(g, H(y)) / dot(d, y),
  ],
] as const;

/** The BFGS update of γM by one pair: (I − ρsyᵀ) γM (I − ρysᵀ) + ρssᵀ. */
function updated(M, s, y) {
  const rho = 1 / dot(s, y);
  return (v) => {
    const inner = times(dot(s, y) / dot(y, M(y)), M(plus(v, -rho * dot(s, v), y)));
    return plus(inner, rho * (dot(s, v) - dot(y, inner)), s);
  };
}

export function ruleChecks(run: Runner, tolerance: number) {
  const title = (options) =>
    JSON.stringify(options, (_, v) => (v instanceof Function ? `${v}` : v));
  const check = (options, formula) => async () => {
    // A loose search leaves g·d far from 0, where the rules differ.
    const loose = { memory: 0, ...options, sigma: 0.7 };
    const x1 = await run({ ...loose, maxIterations: 1 });
    const x2 = await run({ ...loose, maxIterations: 2 });
    const M = (v) => v.map((entry, i) => entry * (options.preconditioner?.[i] ?? 1));
    const [p, g, s] = [gradient(X0), gradient(x1), plus(x1, -1, X0)];
    const [d, y] = [times(-1, M(p)), plus(g, -1, p)];
    const H = options.memory ? updated(M, s, y) : M;
    const expected = plus(times(-1, H(g)), formula({ g, p, d, y, s, H }), d);
    const actual = plus(x2, -1, x1);
    const unit = (v) => times(1 / norm(v), v);
    assertClose('the direction', unit(actual), unit(expected), () => tolerance);
  };
  return Object.fromEntries(
    FORMULAS.map(([options, formula]) => [
      `turns as the formula says with ${title(options)}`,
      check(options, formula),
    ]),
  );
}
