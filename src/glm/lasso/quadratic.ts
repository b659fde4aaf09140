// Minimises g·s + ½sᵀHs + penalty(w + s). Coordinate sweeps find which weights are zero or at a
// bound. On the others the model is smooth, and conjugate gradients are far quicker than sweeps.
import { PAUSE, type Task } from '../../core/task.js';
import { Face, type Model } from './face.js';

/** Sweeps go on while each gains at most this share of the last one's gain, */
const FAST = 0.25;
/** or while more than this share of the free weights come and go, */
const UNSETTLED = 0.1;
/** which on dependent columns they may do for ever. */
const MOST_UNSETTLED = 8;
/** Passes over the set, after which the step is taken as it is. */
const MOST_PASSES = 2000;

interface Sweep {
  /** The largest subgradient met, over its tolerance. */
  readonly excess: number;
  readonly gain: number;
  readonly isSettled: boolean;
}

/** Tells whether it met the tolerances. */
export function* minimizeModel(model: Model, isInterrupted: () => boolean): Task<boolean> {
  let lastGain = Infinity;
  for (let passes = 0; passes < MOST_PASSES && !isInterrupted(); passes++) {
    model.hessian.review();
    const { excess, gain, isSettled } = sweep(model);
    if (!(excess > 1)) return true;
    yield PAUSE;
    const isFast = gain < FAST * lastGain && !model.hessian.factor?.isInUse;
    lastGain = gain;
    if (isFast || (!isSettled && passes % MOST_UNSETTLED < MOST_UNSETTLED - 1)) continue;
    passes += yield* new Face(model).minimize(excess, MOST_PASSES - passes, isInterrupted);
    lastGain = 0;
  }
  return false;
}

function sweep({ hessian, penalty, gradient, weights, tolerances }: Model): Sweep {
  let excess = 0;
  let gain = 0;
  let free = 0;
  let changed = 0;
  for (let j = 0; j < weights.length; j++) {
    const weight = weights[j];
    const lossSlope = gradient[j] + hessian.slope(j);
    const least = penalty.subgradient(j, weight, lossSlope);
    if (weight !== 0) free++;
    if (least === 0) continue;
    const curvature = hessian.diagonal[j] + penalty.l2[j];
    let change = -least / curvature;
    let next = weight + change;
    if (weight !== 0 && next > 0 !== weight > 0) {
      // Past zero, the slope of |w| turns round.
      const beyond = next + (Math.sign(weight) * 2 * penalty.l1[j]) / curvature;
      next = beyond * Math.sign(weight) < 0 ? beyond : 0;
    }
    next = penalty.clamp(j, next);
    if (!Number.isFinite(next)) continue;
    // A change too small to show in the weight still counts in the model, which so can be solved.
    if (next !== weight + change) change = next - weight;
    if (Math.sign(next) !== Math.sign(weight)) changed++;
    excess = Math.max(excess, Math.abs(least) / tolerances[j]);
    gain += curvature * change * change;
    weights[j] = next;
    hessian.move(j, change);
  }
  return { excess, gain, isSettled: changed <= UNSETTLED * free };
}
