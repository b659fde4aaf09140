// Each solver is a command, so each starts in a fresh process. It takes a Request as JSON in its
// last argument, writes float64 weights to the file `weights` in the folder, and prints a Timing.
import { execFileSync } from 'node:child_process';
import { PYTHON } from './python.js';

export interface Request {
  /** Where `saveProblem` put the problem. */
  folder: string;
  /** How many fits to time. */
  fits: number;
  /** The objective to reach. Peers stop at it; tfjs-cg does not look at it. */
  target: number;
}

export interface Timing {
  seconds: number[];
  iterations: number;
  settings: string;
}

export interface Solver {
  name: string;
  command: string[];
}

/** tfjs-cg comes first: ratios are to it. */
export const SOLVERS: Solver[] = [
  { name: 'tfjs-cg', command: [process.execPath, ...process.execArgv, 'bench/fit.ts'] },
  { name: 'SciPy CG', command: [PYTHON, 'bench/peers/scipy_minimize.py', 'CG'] },
  {
    name: 'SciPy CG, empty columns dropped',
    command: [PYTHON, 'bench/peers/scipy_minimize.py', 'CG', '--drop-empty-columns'],
  },
];

function run<Output>([program, ...args]: string[], last: string): Output {
  const stdio = ['ignore', 'pipe', 'inherit'] as const;
  return JSON.parse(
    execFileSync(program, [...args, last], { encoding: 'utf8', stdio: [...stdio] }),
  );
}

export function time(solver: Solver, request: Request): Timing {
  return run(solver.command, JSON.stringify(request));
}

/** f*, by Newton's method in float64, certified to 1e-10 (relative). */
export function optimum(folder: string): number {
  return run([PYTHON, 'bench/peers/optimum.py'], folder);
}
