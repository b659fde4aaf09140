import { conjugateGradient } from 'fmin/src/conjugateGradient.js';
import { minimizeFloat64 } from '../../../src/minimize/minimize-float64.js';
import type { PythonPeers } from './python-peers.js';
import { MAX_ITERATIONS, type Solver } from './referee.js';

export interface Contender {
  readonly name: string;
  readonly solve: Solver;
  /** Its verdicts can be cached. */
  readonly isPeer?: boolean;
  /** Has no say in the set of problems that all solve, which it would shrink to the easiest. */
  readonly minor?: boolean;
}

/** tfjs-cg with its default memory, and with none. */
export function ours(options: { gradientTolerance?: number }): Contender[] {
  const solver =
    (memory: { memory?: number }): Solver =>
    (f, x0, bounds) =>
      minimizeFloat64(f, x0, { ...options, ...memory, ...(bounds && { bounds }) }).status;
  return [
    { name: 'tfjs-cg', solve: solver({}) },
    { name: 'tfjs-cg, memory 0', solve: solver({ memory: 0 }) },
  ];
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

export type Peer = 'scipyCg' | 'lbfgsb' | 'cgDescent0' | 'cgDescent11' | 'fmin';

export function peers(python: PythonPeers): Record<Peer, Contender> {
  const peer = (name: string, solve: Solver): Contender => ({ name, solve, isPeer: true });
  return {
    scipyCg: peer('SciPy CG', python.solver('scipy-cg')),
    lbfgsb: peer('SciPy L-BFGS-B', python.solver('scipy-l-bfgs-b')),
    cgDescent0: peer('CG_DESCENT, memory 0', python.solver('cg-descent-0')),
    cgDescent11: peer('CG_DESCENT, memory 11', python.solver('cg-descent-11')),
    fmin: { ...peer('fmin', fmin), minor: true },
  };
}
