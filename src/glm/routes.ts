import { Scope } from '../core/scope.js';
import type { Rows } from '../device/rows.js';
import { resolveSettings } from '../solver/options.js';
import { ridgeCertificate } from './certificate.js';
import { fitWithCholesky } from './cholesky/fit.js';
import { inCoordinates, intoCoordinates, outOfCoordinates } from './coordinates.js';
import type { Design, Fit, Response } from './data.js';
import { Datafit, type Subproblem } from './datafit.js';
import { repeatEach } from './host-rows.js';
import { fitLasso } from './lasso/index.js';
import { meanRowPreconditioner } from './mean-row.js';
import { weightedRidge } from './penalties.js';
import { pairsOver, SMALL } from './plan.js';
import { onHost } from './precise.js';
import type { PlannedFit } from './request.js';
import { RowSpace, type Spanned } from './row-space.js';
import { separationFloor } from './separation.js';
import { type Curvature, standardize } from './standardize.js';
import { jacobiDiagonal, type Statistics } from './statistics.js';
import { whiten } from './whiten.js';

export async function followPlan<V>(planned: PlannedFit<V>): Promise<Fit> {
  if (planned.hessian) return fitWithCholesky(planned, planned.hessian);
  const { route, precision } = planned.plan;
  if (route === 'working-set') return fitLasso(planned);
  return planned.response.loss.formula && precision === 'float64' && !planned.precondition
    ? fitOnDevice(await onHost(planned))
    : fitOnDevice(planned);
}

async function fitOnDevice<V>(planned: PlannedFit<V>): Promise<Fit> {
  const { route } = planned.plan;
  const scope = new Scope(planned.device);
  try {
    const isOnX = route === 'direct' || route === 'row-space';
    return await (isOnX ? fitOnX(planned, scope) : fitInCoordinates(planned, scope));
  } finally {
    scope.dispose();
  }
}

async function fitOnX<V>(planned: PlannedFit<V>, scope: Scope<V>): Promise<Fit> {
  const { device, design, response, sampleWeights, statistics, options, budget } = planned;
  const stopsEarly = statistics.entries > SMALL && device.precision === 'float32';
  const { bounds } = planned;
  const isSolved = stopsEarly ? ridgeCertificate(planned, statistics.squaredMeanRow) : undefined;
  let { start } = planned;
  let memory = planned.plan.pairs;
  if (planned.plan.route === 'row-space') {
    const fit = await fitInRowSpace(planned, isSolved);
    const { status, converged } = fit.result;
    if (status === 'aborted' || status.startsWith('max-')) return fit;
    // In float32, Xᵀa can stray from its margins, so the fit is finished on the weights themselves.
    if (converged && device.precision === 'float64') return fit;
    start = fit;
    memory = pairsOver(statistics.entries, design.columns, { ...options, device });
  }
  const datafit = new Datafit(device, scope, response, sampleWeights);
  const subproblem = {
    X: design.matrix(),
    ridge: weightedRidge(planned),
    separable: bounds && {
      lower: repeatEach(bounds.lower, response.width),
      upper: repeatEach(bounds.upper, response.width),
    },
    isSolved,
    ...(await preconditioner(planned, scope)),
    floor: await separationFloor(planned),
    patience: planned.patience,
  };
  return datafit.minimize(subproblem, start, resolveSettings({ ...options, memory }), budget);
}

async function fitInRowSpace<V>(
  { device, design, response, sampleWeights, l2, start, options, plan, budget }: PlannedFit<V>,
  isSolved: Subproblem<V>['isSolved'],
): Promise<Fit> {
  const space = new RowSpace(device, design.matrix(), response.width);
  const scope = new Scope(space);
  try {
    // Built-in losses take any kind of vector.
    const datafit = new Datafit(
      space,
      scope,
      response as unknown as Response<Spanned<V>>,
      sampleWeights,
    );
    const subproblem = {
      X: space.X,
      ridge: { l2 },
      isSolved,
      startingWeights: () => space.zeroWeights(),
    };
    const settings = resolveSettings({ ...options, memory: plan.pairs });
    return await datafit.minimize(subproblem, start, settings, budget);
  } finally {
    scope.dispose();
  }
}

async function fitInCoordinates<V>(planned: PlannedFit<V>, scope: Scope<V>): Promise<Fit> {
  const { device, response, sampleWeights, options, plan, budget } = planned;
  const X = await planned.design.host();
  const curvature = curvatureOf(planned);
  const coordinates =
    plan.route === 'whitened'
      ? whiten(X, curvature, device.precision)
      : standardize(X, curvature, plan.route === 'centred' ? 'alike' : 'each');
  const datafit = new Datafit(device, scope, response, sampleWeights);
  const start = intoCoordinates(coordinates, planned.start);
  const settings = resolveSettings({ ...options, memory: plan.pairs });
  const subproblem = {
    ...inCoordinates(datafit, scope, coordinates, planned),
    floor: await separationFloor(planned),
    patience: planned.patience,
  };
  const fit = await datafit.minimize(subproblem, start, settings, budget);
  const isShort = 'isTruncated' in coordinates && coordinates.isTruncated && fit.result.converged;
  return {
    isUnfinished: fit.isUnfinished,
    ...outOfCoordinates(coordinates, fit, planned.bounds, device.precision),
    result: isShort ? { ...fit.result, ...NEARLY_DEPENDENT } : fit.result,
  };
}

const NEARLY_DEPENDENT = {
  status: 'precision-limit',
  converged: false,
  message:
    'Some columns depend on the others more nearly than float32 can tell, so the fit is not the best. Fit in float64, or centre the columns.',
} as const;

function curvatureOf<V>(planned: PlannedFit<V>): Curvature {
  const { rowCurvatures, l2 } = planned;
  if (!rowCurvatures) return planned;
  const total = rowCurvatures.reduce((sum, curvature) => sum + curvature);
  // A weight of 0 would take the row out of X.
  const sampleWeights = planned.sampleWeights.map(
    (weight, row) => weight && (rowCurvatures[row] / total || Number.MIN_VALUE),
  );
  return { ...planned, sampleWeights, ridge: l2 / total };
}

/** A 32nd of the rows, so that estimating a preconditioner costs less than a few iterations. */
export function preconditionerSample<V>(design: Design<V>, { entries }: Statistics): Promise<Rows> {
  return design.sample(Math.max(SMALL, entries / 32));
}

async function preconditioner<V>(
  planned: PlannedFit<V>,
  scope: Scope<V>,
): Promise<Pick<Subproblem<V>, 'precondition' | 'diagonal'>> {
  const { device, design, statistics, plan } = planned;
  const { width } = planned.response;
  if (plan.preconditioner === 'mean-row' && statistics.meanRow) {
    return { precondition: meanRowPreconditioner(device, scope, statistics.meanRow, width) };
  }
  if (plan.preconditioner !== 'jacobi') return { precondition: planned.precondition };
  const diagonal = jacobiDiagonal(await preconditionerSample(design, statistics), planned.ridge);
  return { diagonal: repeatEach(diagonal, width) };
}
