import { describe, expect, test } from 'vitest';
import { referee } from '../../bench/solver/mgh/referee.js';
import {
  METHODS,
  measure,
  quadratic,
  solveAsPublished,
} from '../../bench/solver/paper/experiment.js';
import { logRatios, profile } from '../../bench/solver/paper/profile.js';
import { isPublishedMinimum } from '../fixtures/mgh/minima.js';
import { MGH } from '../fixtures/mgh/problems.js';

describe('the published iteration', () => {
  test.each(Object.entries(METHODS))('%s ends at published minima', (_, method) => {
    const solved = MGH.map((problem) => ({
      ...problem,
      ...solveAsPublished(problem, method),
    })).filter(({ converged }) => converged);
    const atMinima = solved.filter(({ number, value }) => isPublishedMinimum(number, value));
    expect(atMinima.length).toBeGreaterThanOrEqual(29);
  });

  test('MPRP with a tiny m meets the bound of linear CG, and with a large m does not', () => {
    const condition = 1e3;
    const problem = quadratic(200, condition);
    const gradient = new Float64Array(200);
    problem.f(problem.x0, gradient);
    const reduction = Math.hypot(...gradient) / 1e-6;
    const root = Math.sqrt(condition);
    const bound = (root / 2) * Math.log(2 * root * reduction);
    expect(solveAsPublished(problem, {}).iterations).toBeLessThan(bound);
    expect(solveAsPublished(problem, { m: 0.5 }).iterations).toBeGreaterThan(bound);
  });

  test('an unsolved problem costs NaN', () => {
    expect(measure(MGH[0], { maxIterations: 2 })).toEqual({ NI: NaN, NF: NaN, NG: NaN, CPU: NaN });
  });
});

test('profiles count ties, failures, and problems that none solves', () => {
  const ratios = logRatios([
    [1, 8, NaN, NaN, 0],
    [2, 2, 5, NaN, 0],
  ]);
  expect(ratios).toEqual([
    [0, 2, Infinity, Infinity, 0],
    [1, 0, 0, Infinity, 0],
  ]);
  expect(profile(ratios[0], 3)).toEqual([
    [0, 0.4],
    [2, 0.6],
    [3, 0.6],
  ]);
});

describe('the referee', () => {
  const parabola = (x, gradient) => {
    gradient[0] = 2 * x[0];
    return x[0] ** 2;
  };
  const visiting = (points) => (f) => points.map((x) => f([x], [0]));

  test('stops at the first small gradient, and counts a repeated point once', async () => {
    const verdict = await referee(visiting([3, 3, 1, 0, 5]), parabola, [3]);
    expect(verdict).toEqual({ solved: true, evaluations: 3, value: 0 });
  });

  test('fails a solver that gives up', async () => {
    expect((await referee(visiting([3, 1e-6]), parabola, [3])).solved).toBe(false);
  });
});
