// A solver in JavaScript is a command that takes a Request as JSON in its last argument, and prints
// its answer as JSON. The Python peers share a process, which reads one Request a line.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { PYTHON } from '../harness/python.js';

/** One way to run a peer. bench/linear/peers/peer.py fills in what is missing. */
export interface Setting {
  method: string;
  dtype?: string;
  layout?: string;
  threads?: number;
  /** Iterations, or steps down a ladder of tolerances. */
  effort?: number;
  /** Of a quasi-Newton method. */
  memory?: number;
  /** The constant column whose weight is LIBLINEAR's intercept. A larger one is penalised less. */
  bias?: number;
  /** Of Adam. */
  rate?: number;
}

export interface Request {
  /**
   * - search: a Trial of the setting, at its least sufficient effort, in processor time
   * - time: a Timing of the setting, with float64 weights written to the file `weights`
   */
  task: 'search' | 'time';
  /** Where `saveProblem` put the problem. */
  folder: string;
  /** f* */
  best: number;
  /** The l1 that f* is for. */
  l1: number;
  /** The objective to reach. Peers stop at it; tfjs-cg with its defaults does not look at it. */
  target: number;
  /** The seconds that one fit may take. */
  cap: number;
  setting: Setting;
  /** How many fits to time. Past the `least`, they end once they have taken `budget` seconds. */
  fits?: number;
  least?: number;
  budget?: number;
  weights?: string;
}

export interface Trial {
  setting: Setting;
  reached: boolean;
  seconds: number;
  value: number | null;
}

export interface Timing {
  seconds: number[];
  /** Iterations or evaluations, with the unit. */
  work: string;
  settings: string;
}

export function ask<Answer>([program, ...args]: readonly string[], last: string): Answer {
  const stdio = ['ignore', 'pipe', 'inherit'] as const;
  return JSON.parse(
    execFileSync(program, [...args, last], { encoding: 'utf8', stdio: [...stdio] }),
  );
}

/** f* in float64, certified to 1e-9 (relative), and the l1 that it is for. */
export function optimum(folder: string): { best: number; l1: number } {
  return ask([PYTHON, 'bench/linear/peers/optimum.py'], folder);
}

export interface Fit extends Omit<Timing, 'seconds'> {
  seconds: number;
  weights: ArrayLike<number>;
}

/** Answers a request to time, for a solver in JavaScript. */
export async function timeFits(request: Request, solve: () => Promise<Fit>): Promise<Timing> {
  const { fits = 1, least = 1, budget = Infinity } = request;
  const seconds: number[] = [];
  for (let spent = 0; ; ) {
    const { weights, ...last } = await solve();
    seconds.push(last.seconds);
    spent += last.seconds;
    if (seconds.length >= fits || (seconds.length >= least && spent > budget)) {
      if (request.weights) writeFileSync(request.weights, Float64Array.from(weights));
      return { ...last, seconds };
    }
  }
}
