// A fit of few columns, preconditioned by the Cholesky factor of the sum of the ranks' sampled Hessians.
import { onAny } from '../../cluster/peers.js';
import type { Ranks } from '../../cluster/ranks.js';
import { Scope } from '../../core/scope.js';
import { newtonCertificate } from '../cholesky/fit.js';
import { SampledHessian, withoutCommonShift } from '../cholesky/hessian.js';
import type { Fit } from '../data.js';
import type { Plan } from '../plan.js';
import { preciseMatrix } from '../precise.js';
import type { PosedFit } from '../request.js';
import { descend } from './descent.js';
import { unscaled } from './scaling.js';

/** Below this independence, the rounding of float32 margins moves f by more than 1e-6. */
const FLOAT32_INDEPENDENCE = 5e-3;

/** No fit if there is no factor. `accuracy` is the precision that the answer is to suit. */
export async function tryCholesky<V>(
  ranks: Ranks,
  posed: PosedFit<V>,
  usual: Plan,
  accuracy: Plan['precision'],
): Promise<{ fit?: Fit & { plan: Plan }; isNearlyDependent?: boolean }> {
  const { design, response, device } = posed;
  const X = await preciseMatrix(design, true);
  if (await onAny(ranks, !X.store)) return {};
  const start = response.width > 1 ? withoutCommonShift(posed.start) : posed.start;
  const scope = new Scope(device);
  try {
    const hessian = await SampledHessian.create(X, posed, start, scope);
    if (!(await hessian.isComplete())) return { isNearlyDependent: await hessian.losesColumns() };
    const isSolved = await newtonCertificate(hessian, accuracy);
    const plan: Plan = { ...usual, preconditioner: 'cholesky', route: 'direct' };
    const fit = await descend(
      ranks,
      { ...posed, start },
      {
        plan,
        hessian,
        inFloat32: false,
        scaling: unscaled(design.columns),
        isSolved,
      },
    );
    // Softmax's factors leave out the terms between classes.
    return { fit: { ...fit, plan, isCertified: fit.isCertified && response.width === 1 } };
  } finally {
    scope.dispose();
  }
}

/** For a caller's loss, whose curvature is not known, and whose fit cannot be finished in float64. */
export async function isTooCollinearForFloat32<V>(
  ranks: Ranks,
  posed: PosedFit<V>,
): Promise<boolean> {
  const X = await preciseMatrix(posed.design, true);
  if (await onAny(ranks, !X.store)) return false;
  const scope = new Scope(posed.device);
  try {
    const response = { ...posed.response, formula: { kind: 'squared' } };
    const gram = await SampledHessian.create(X, { ...posed, response }, posed.start, scope);
    return gram.independence < FLOAT32_INDEPENDENCE || (await gram.losesColumns());
  } finally {
    scope.dispose();
  }
}
