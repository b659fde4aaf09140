// MPRP on X as it is, in float64, preconditioned by the Cholesky factor of a sampled Hessian.
import { Scope } from '../../core/scope.js';
import type { PointSummary } from '../../solver/objective.js';
import { resolveSettings } from '../../solver/options.js';
import type { Blocks } from '../block-space.js';
import { type Coefficients, type Fit, peersOf, type Response } from '../data.js';
import { Datafit, type Subproblem } from '../datafit.js';
import { weightedRidge } from '../penalties.js';
import type { PlannedFit } from '../request.js';
import { separationFloor } from '../separation.js';
import type { SampledHessian } from './hessian.js';
import { outlierInflation } from './row-sample.js';

/** The Newton decrement at which to stop, over f. A caller who asks for float64 wants ten digits of x. */
const RELATIVE_GAP = { float32: 2e-8, float64: 1e-20 };
/** A piecewise quadratic loss can lose much of its curvature within one short step, and softmax's factors are partial. */
const INEXACT_MARGIN = 100;

/** A stopping test on the Newton decrement, for an answer of this precision. */
export async function newtonCertificate(
  hessian: SampledHessian,
  precision: keyof typeof RELATIVE_GAP,
): Promise<(point: PointSummary, gMg: number) => boolean> {
  const { design, response } = hessian.problem;
  const { loss, width } = response;
  // An outlier's curvature may be about to vanish, and until then it makes the decrement look small.
  const doubt =
    loss.name === 'squared'
      ? 1
      : outlierInflation(await peersOf(design).sum(hessian.sample.sizes.slice()));
  const gap =
    RELATIVE_GAP[precision] / doubt / (loss.isPiecewise || width > 1 ? INEXACT_MARGIN : 1);
  return ({ value }, gMg) => hessian.isCurrent && gMg / 2 <= gap * Math.abs(value);
}

export async function fitWithCholesky<V>(
  planned: PlannedFit<V>,
  hessian: SampledHessian,
): Promise<Fit> {
  const { X } = hessian;
  const { device } = X;
  const { options, plan, start, budget } = planned;
  const response = planned.response as Response<unknown>;
  const { width } = response;
  const read = ([weights, intercept]: Blocks<unknown>): Coefficients => ({
    weights: X.entries(weights),
    intercept: intercept === undefined ? new Array(width).fill(0) : [...X.entries(intercept)],
  });
  const scope = new Scope(device);
  try {
    const datafit = new Datafit(device, scope, response, planned.sampleWeights);
    const subproblem: Subproblem<unknown> = {
      X,
      ridge: weightedRidge(planned),
      floor: await separationFloor(planned),
      inverseHessian: {
        update: (x) => hessian.update(read(x)),
        times(gradient) {
          const { weights, intercept } = hessian.solve(read(gradient));
          const blocks = [weights, Float64Array.from(intercept)].slice(0, gradient.length);
          return blocks.map((block) => device.upload(block));
        },
      },
      isSolved: await newtonCertificate(hessian, planned.device.precision),
    };
    const settings = resolveSettings({ ...options, memory: plan.pairs });
    const fit = await datafit.minimize(subproblem, start, settings, budget);
    return { ...fit, isCertified: fit.isCertified && width === 1 };
  } finally {
    scope.dispose();
  }
}
