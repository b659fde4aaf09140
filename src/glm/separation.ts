// Without a penalty, classes that a hyperplane separates leave a classifier's weights undetermined.

import type { Peers } from '../cluster/peers.js';
import { LIBRARY_WORDING, type Wording } from '../core/errors.js';
import type { Termination } from '../core/result.js';
import { peersOf } from './data.js';
import type { Subproblem } from './datafit.js';
import type { PosedFit } from './request.js';

export function penaltyAdvice(say: Wording = LIBRARY_WORDING): string {
  return `a penalty, such as an ${say.option('l2')} of 1 / rows.`;
}

/** Where the loss would fall forever, the value that proves it. */
export async function separationFloor<V>(fit: PosedFit<V>): Promise<Subproblem<V>['floor']> {
  // An offset may be what gets a row right, and a bound may stop the weights.
  if (
    fit.l2 + fit.l1 > 0 ||
    fit.response.loss.link !== 'logit' ||
    fit.response.offsets ||
    fit.bounds
  )
    return;
  return {
    value: await separatingLoss(fit.sampleWeights, peersOf(fit.design)),
    termination: separable(fit.wording),
  };
}

function separable(say?: Wording): Termination {
  return {
    status: 'unbounded',
    message: `The classes are separable: these weights get every row right, and with no penalty the loss falls forever as they grow. Add ${penaltyAdvice(say)}`,
  };
}

/** A misclassified row i adds at least sᵢ ln 2, so below this mean loss there is none. */
export async function separatingLoss(sampleWeights: Float64Array, peers: Peers): Promise<number> {
  const own = sampleWeights.reduce((least, s) => (s > 0 ? Math.min(least, s) : least), 1);
  return Math.LN2 * Math.min(...(await peers.gather(own)));
}
