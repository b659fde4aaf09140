// The problems of the verdict, each with a float64 judge. Runs in a page as well as in Node.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix } from 'tfjs-cg';
import { matrixOf, objective, type Problem } from '../../../test/fixtures/linear-objective.js';
import { normal } from '../../../test/fixtures/numbers.js';
import { syntheticText } from '../../../test/fixtures/synthetic.js';

export interface Answer {
  x: ArrayLike<number>;
  status: string;
  iterations: number;
  /** The plan's. */
  device: string;
}

export interface Instance {
  /** A whole run, from the caller's arrays to an answer on the host. */
  solve(precision?: 'float32'): Promise<Answer>;
  /** In float64, by loops that share no code with the library. */
  value(x: ArrayLike<number>): number;
  /** A proven lower bound on the minimum, and what a gap above it is divided by. */
  floor(): Promise<{ minimum: number; scale: number }>;
}

/** Strong convexity gives f* ≥ f − ‖g‖²/2·l2 at any point, whatever found it. */
function lowerBound(problem: Problem, w: ArrayLike<number>): number {
  const { rows, columns, values } = matrixOf(problem);
  const csr = 'csr' in problem ? problem.csr : undefined;
  const gradient = Float64Array.from(w, (weight) => problem.l2 * weight);
  for (let row = 0; row < rows; row++) {
    const first = csr ? csr.rowPointers[row] : row * columns;
    const end = csr ? csr.rowPointers[row + 1] : first + columns;
    const columnOf = (k: number) => (csr ? csr.columnIndices[k] : k - first);
    let margin = 0;
    for (let k = first; k < end; k++) margin += values[k] * w[columnOf(k)];
    const residual = (1 / (1 + Math.exp(-margin)) - problem.labels[row]) / rows;
    for (let k = first; k < end; k++) gradient[columnOf(k)] += residual * values[k];
  }
  return objective(problem, w) - gradient.reduce((sum, g) => sum + g * g, 0) / (2 * problem.l2);
}

function logistic(problem: Problem): Instance {
  const { rows, columns, values } = matrixOf(problem);
  async function solve(precision?: 'float32' | 'float64'): Promise<Answer> {
    const X =
      'csr' in problem
        ? SparseMatrix.fromCSR(problem.csr)
        : Array.from({ length: rows }, (_, i) => values.subarray(i * columns, (i + 1) * columns));
    const options = { loss: 'logistic', l2: problem.l2, intercept: false, precision } as const;
    const model = await fitLinear(X, problem.labels, options);
    const { status, iterations, plan } = model.result;
    const x = await model.weights.data();
    model.dispose();
    if (X instanceof SparseMatrix) X.dispose();
    return { x, status, iterations, device: plan.device };
  }
  return {
    solve,
    value: (w) => objective(problem, w),
    async floor() {
      const minimum = lowerBound(problem, (await solve('float64')).x);
      return { minimum, scale: minimum };
    },
  };
}

function sparseLogistic(entries: number): Instance {
  const perRow = Math.min(50, Math.round(Math.sqrt(entries) / 3));
  const rows = Math.ceil(entries / perRow);
  return logistic({ ...syntheticText(rows, 2 * rows, perRow), l2: 1 / rows });
}

function denseLogistic(entries: number): Instance {
  const columns = Math.round(Math.sqrt(entries) / 4);
  const rows = Math.round(entries / columns);
  const gaussian = normal(3);
  const plane = Float32Array.from({ length: columns }, gaussian);
  // Neighbouring columns are correlated: independent ones are fitted in a handful of iterations.
  let last = 0;
  const values = new Float32Array(rows * columns).map(() => {
    last = 0.9 * last + gaussian();
    return last / Math.sqrt(columns);
  });
  const labels = new Float32Array(rows).map((_, row) =>
    Number(plane.reduce((sum, w, j) => sum + w * values[row * columns + j], gaussian()) > 0),
  );
  return logistic({ dense: { rows, columns, values }, labels, l2: 1 / rows });
}

const STIFFNESS = 25;

/** Σ d² + d⁴ + 25(dᵢ₊₁ − dᵢ)² for d = x − target, whose minimum is 0. */
function chain(size: number): Instance {
  const target = new Float32Array(size).map(normal(4));
  function value(x: ArrayLike<number>): number {
    let sum = 0;
    for (let i = 0; i < size; i++) {
      const d = x[i] - target[i];
      sum += d ** 2 + d ** 4 + (i > 0 ? STIFFNESS * (d - (x[i - 1] - target[i - 1])) ** 2 : 0);
    }
    return sum;
  }
  async function solve(): Promise<Answer> {
    const [goal, x0] = [tf.tensor1d(target), tf.zeros([size])];
    const energy = (x: tf.Tensor): tf.Tensor => {
      const d = x.sub(goal);
      const links = d.slice(1).sub(d.slice(0, size - 1));
      return tf.sum(d.square().add(d.square().square())).add(links.square().sum().mul(STIFFNESS));
    };
    // With a condition number near 100, this leaves f under 1e-6 of its start.
    const result = await minimize(energy, x0, { relativeGradientTolerance: 5e-5 });
    const x = await result.x.data();
    tf.dispose([goal, x0, result.x]);
    return { x, status: result.status, iterations: result.iterations, device: result.plan.device };
  }
  return {
    solve,
    value,
    floor: async () => ({ minimum: 0, scale: value(new Float32Array(size)) }),
  };
}

/** By size: about that many entries of X, or that many variables. */
export const PROBLEMS: Record<string, (size: number) => Instance> = {
  'sparse fitLinear': sparseLogistic,
  'dense fitLinear': denseLogistic,
  minimize: chain,
};
