// JAX's side, which peer/main.py runs in a process of its own.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, cached, digest } from '../harness/cache.js';
import { machine } from '../harness/measuring.js';
import { PYTHON } from '../harness/python.js';
import { ask } from '../linear/protocol.js';
import { folderOf, saveInputs } from './files.js';
import { type Name, PROBLEMS } from './problems.js';

/** Values in float64. */
export interface Goal {
  /** f₀ */
  readonly first: number;
  /** f* */
  readonly best: number;
  readonly target: number;
}

export interface PeerOutcome {
  readonly solver: string;
  readonly seconds: number;
  /** Null if it had not reached the target by then. */
  readonly evaluations: number | null;
}

export interface Race {
  /** Which way of writing the objective was fastest, if there are several. */
  readonly form: string;
  readonly evaluationSeconds: number;
  readonly outcomes: readonly PeerOutcome[];
}

const locate = (name: Name): object => ({ name, inputs: folderOf(name, 'inputs') });

function askJax<Answer>(task: string, details: object): Answer {
  const request = { task, cache: join(CACHE, 'xla', digest(machine())), ...details };
  return ask([PYTHON, 'bench/minimize/peer/main.py'], JSON.stringify(request));
}

/** Writes a problem's inputs and finds f*, unless that has been done. */
export function prepareGoal(name: Name): Goal {
  const key = digest(saveInputs(name), readFileSync('bench/minimize/peer/objectives.py', 'utf8'));
  const { first, best } = cached(folderOf(name, 'optima'), key, () =>
    askJax<Omit<Goal, 'target'>>('optimum', locate(name)),
  );
  return { first, best, target: best + PROBLEMS[name].gap * (first - best) };
}

const raceFile = (name: Name, goal: Goal): string =>
  folderOf(name, `race-${digest(goal, machine())}.json`);

export function race(name: Name, goal: Goal, runs: number): Race {
  const outcome = askJax<Race>('race', { ...locate(name), target: goal.target, runs });
  writeFileSync(raceFile(name, goal), JSON.stringify(outcome));
  return outcome;
}

export function lastRace(name: Name, goal: Goal): Race {
  const file = raceFile(name, goal);
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8'));
  throw new Error(`JAX has not run '${name}' as it now is. Run it once without --cached-peer.`);
}

/** The float64 values at the points in these folders, by code that shares nothing with ours. */
export function judge(points: { name: Name; answer: string }[]): number[] {
  return askJax('judge', {
    answers: points.map(({ name, answer }) => ({ ...locate(name), answer })),
  });
}
