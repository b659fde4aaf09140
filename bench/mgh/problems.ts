// The 35 problems of Moré, Garbow and Hillstrom, ACM TOMS 7(1), 1981. Each is Σ rᵢ(x)².
import { FIXED } from './fixed.js';
import type { Family, Problem } from './problem.js';
import * as scalable from './scalable.js';
import * as systems from './systems.js';

export type { Problem } from './problem.js';

const WATSON = 20;

function family(number: number, name: string, defaultSize: number, make: Family['make']): Family {
  return { number, name, defaultSize, make };
}

const FAMILIES: Family[] = [
  family(WATSON, 'Watson', 6, scalable.watson),
  family(21, 'Extended Rosenbrock', 10, scalable.rosenbrock),
  family(22, 'Extended Powell singular', 12, scalable.powellSingular),
  family(23, 'Penalty I', 10, scalable.penalty1),
  family(24, 'Penalty II', 10, scalable.penalty2),
  family(25, 'Variably dimensioned', 10, scalable.variablyDimensioned),
  family(26, 'Trigonometric', 10, scalable.trigonometric),
  family(27, 'Brown almost-linear', 10, scalable.brownAlmostLinear),
  family(28, 'Discrete boundary value', 10, systems.boundaryValue),
  family(29, 'Discrete integral equation', 10, systems.integralEquation),
  family(30, 'Broyden tridiagonal', 10, systems.broydenTridiagonal),
  family(31, 'Broyden banded', 10, systems.broydenBanded),
  family(32, 'Linear, full rank', 5, systems.linearFullRank),
  family(33, 'Linear, rank 1', 5, systems.linearRankOne),
  family(34, 'Linear, rank 1 with zeros', 5, systems.linearRankOneWithZeros),
  family(35, 'Chebyquad', 8, systems.chebyquad),
];

/** One of problems 20 to 35 with n variables, and m residuals where m is free (32 to 35). */
export function atSize(number: number, n: number, m?: number): Problem {
  const found = FAMILIES.find((candidate) => candidate.number === number);
  if (!found) throw new RangeError(`Problem ${number} does not scale: choose from 20 to 35.`);
  return { number, name: found.name, ...found.make(n, m) };
}

export const MGH: Problem[] = [
  ...FIXED,
  ...FAMILIES.map(({ number, defaultSize }) => atSize(number, defaultSize)),
];

/** The standard start times `factor`. Watson starts at 0, so there every entry is `factor`. */
export function startAt(problem: Problem, factor: number): number[] {
  return problem.x0.map((entry) =>
    problem.number === WATSON && factor !== 1 ? factor : entry * factor,
  );
}
