// Which solvers meet which problems, and by what rule. Each round makes a table.
import { projectedGradient } from '../../../test/fixtures/bounded/problem.js';
import {
  BOXED_MGH,
  type BoundedProblem,
  GRIDS,
  NON_NEGATIVE,
} from '../../../test/fixtures/bounded/problems.js';
import { LARGE } from '../../../test/fixtures/large/problems.js';
import { isPublishedMinimum } from '../../../test/fixtures/mgh/minima.js';
import type { Instance } from '../../../test/fixtures/mgh/problem.js';
import { MGH, type Problem, startAt } from '../../../test/fixtures/mgh/problems.js';
import { rescaled } from '../../../test/fixtures/rescaled.js';
import { type Contender, ours, type Peer } from './contenders.js';
import { GRADIENT_TOLERANCE, type Rule } from './referee.js';

export const FACTORS = [1, 10, 100];
const SEEDS = [1, 2, 3, 4, 5];
/** For all but the three starts, where only iterations are limited. */
const MAX_EVALUATIONS = 5000;

export interface Task extends Instance, Rule {
  readonly name: string;
  /** Where the minima are published. */
  readonly isMinimum?: (value: number) => boolean;
}

export interface Round {
  readonly title: string;
  readonly tasks: Task[];
  readonly ours: Contender[];
  readonly peers: Peer[];
  /** The same problems in their own units, under the same rule. */
  readonly unscaled?: Task[];
}

function largest(vector: ArrayLike<number>): number {
  let size = 0;
  for (let j = 0; j < vector.length; j++) size = Math.max(size, Math.abs(vector[j]));
  return size;
}

const TO_TOLERANCE = ours({ gradientTolerance: GRADIENT_TOLERANCE });

function mghTask({ number, name, x0, f }: Problem): Task {
  return {
    name: `${number}. ${name}`,
    x0,
    f,
    isMinimum: (value) => isPublishedMinimum(number, value),
  };
}

function rescaledTask(problem: Problem, seed: number): Task {
  const { x0, f, factors } = rescaled(problem, 100 * seed + problem.number);
  const task = mghTask({ ...problem, x0, f, name: `${problem.name}, seed ${seed}` });
  const norm: Rule['norm'] = (gradient) =>
    Math.hypot(...factors.map((factor, j) => factor * gradient[j]));
  return { ...task, norm, maxEvaluations: MAX_EVALUATIONS };
}

function boundedRound(title: string, problems: BoundedProblem[]): Round {
  const tasks = problems.map(({ lower, upper, ...problem }): Task => {
    const box = { lower, upper };
    const norm: Rule['norm'] = (gradient, x) => largest(projectedGradient(x, gradient, box));
    return { ...problem, box, norm, maxEvaluations: MAX_EVALUATIONS };
  });
  return { title, tasks, ours: TO_TOLERANCE, peers: ['lbfgsb'] };
}

/** By their names for `--only`. */
export const SECTIONS: Record<string, Round[]> = {
  starts: FACTORS.map((factor) => ({
    title: `From ${factor} × the standard start`,
    tasks: MGH.map((problem) => mghTask({ ...problem, x0: startAt(problem, factor) })),
    ours: TO_TOLERANCE,
    peers: ['scipyCg', 'lbfgsb', 'cgDescent0', 'cgDescent11', 'fmin'],
  })),
  rescaled: [
    {
      title: `Rescaled, with ${SEEDS.length} seeds`,
      tasks: MGH.flatMap((problem) => SEEDS.map((seed) => rescaledTask(problem, seed))),
      unscaled: MGH.map((problem) => ({ ...mghTask(problem), maxEvaluations: MAX_EVALUATIONS })),
      // A tolerance on the gradient in the rescaled variables would mean nothing.
      ours: ours({}),
      peers: ['lbfgsb', 'cgDescent11'],
    },
  ],
  large: [
    {
      title: 'Large problems',
      tasks: LARGE.map((problem) => ({
        ...problem,
        name: `${problem.name}, n = ${problem.x0.length}`,
        norm: largest,
        maxEvaluations: MAX_EVALUATIONS,
      })),
      ours: TO_TOLERANCE,
      peers: ['lbfgsb', 'cgDescent0', 'cgDescent11'],
    },
  ],
  bounded: [
    boundedRound('Bounded: MGH in boxes', BOXED_MGH),
    boundedRound('Bounded: obstacles, torsion and journal bearings', GRIDS),
    boundedRound('Bounded: non-negative least squares and factorisation', NON_NEGATIVE),
  ],
};
