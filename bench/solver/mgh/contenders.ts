import { conjugateGradient } from 'fmin/src/conjugateGradient.js';
import { minimizeFloat64 } from '../../../src/minimize/minimize-float64.js';
import type { PythonPeers } from './python-peers.js';
import { GRADIENT_TOLERANCE, MAX_ITERATIONS, type Solver } from './referee.js';

export interface Contender {
  readonly name: string;
  readonly solve: Solver;
  /** Has no say in the set of problems that all solve, which it would shrink to the easiest. */
  readonly minor?: boolean;
}

function ours(options: { memory?: number }): Solver {
  const limits = { gradientTolerance: GRADIENT_TOLERANCE, maxIterations: MAX_ITERATIONS };
  return (f, x0) => minimizeFloat64(f, x0, { ...limits, ...options });
}

// fmin stops at ‖g‖ ≤ 1e-5 and has no option for it. Scaling x and g by a power of two, and f by
// its square, moves that test below the referee's and leaves every step as it was.
const FMIN_SCALE = 16;

const fmin: Solver = (f, x0) => {
  const scaled = (z: number[], gradient: number[]): number => {
    const x = z.map((entry) => entry / FMIN_SCALE);
    const value = f(x, gradient);
    for (let j = 0; j < gradient.length; j++) gradient[j] *= FMIN_SCALE;
    return value * FMIN_SCALE ** 2;
  };
  const z0 = x0.map((entry) => entry * FMIN_SCALE);
  conjugateGradient(scaled, z0, { maxIterations: MAX_ITERATIONS });
};

export function contenders(python: PythonPeers): Contender[] {
  return [
    { name: 'tfjs-cg', solve: ours({}) },
    { name: 'tfjs-cg, memory 10', solve: ours({ memory: 10 }) },
    { name: 'SciPy CG', solve: python.solver('scipy-cg') },
    { name: 'SciPy L-BFGS-B', solve: python.solver('scipy-l-bfgs-b') },
    { name: 'CG_DESCENT, memory 0', solve: python.solver('cg-descent-0') },
    { name: 'CG_DESCENT, memory 11', solve: python.solver('cg-descent-11') },
    { name: 'fmin', solve: fmin, minor: true },
  ];
}
