import { MGH } from '../../../test/fixtures/mgh/problems.js';
import { geometricMean, markdownTable } from '../../harness/report.js';
import { quadratic, solveAsPublished } from './experiment.js';

const VALUES = [0.5, 0.1, 1e-2, 1e-4, 1e-8, 1e-12, 1e-16, 1e-30];

export function effectOfM(): string {
  const rows = VALUES.map((m) => {
    const solved = MGH.map((problem) => solveAsPublished(problem, { method: 'mprp', m })).filter(
      ({ converged }) => converged,
    );
    const onQuadratic = solveAsPublished(quadratic(1000, 1e4), { method: 'mprp', m });
    return [
      m < 0.01 ? m.toExponential() : m,
      solved.length,
      Math.round(geometricMean(solved.map((result) => result.functionEvaluations))),
      onQuadratic.converged ? onQuadratic.iterations : NaN,
    ];
  });
  const heads = ['m', `solved of ${MGH.length}`, 'NF, geometric mean', 'NI on the quadratic'];
  return markdownTable(heads, rows);
}
