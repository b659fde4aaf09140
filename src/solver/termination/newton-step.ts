import { Batch } from '../../core/batch.js';
import { normalizer } from '../../core/precision.js';
import type { Scope } from '../../core/scope.js';
import type { Task } from '../../core/task.js';
import { LEAST_SQUARED_NORM } from '../direction.js';
import type { State } from '../state.js';
import { type Difference, HessianVectorProduct, type Probe } from './hessian-vector.js';

export interface NewtonStep<V> {
  /** An estimate of −H⁻¹g; none without positive curvature along −g. */
  readonly vector?: V;
  /** A downhill direction of about unit length in which a deep solve found no positive curvature. */
  readonly negativeCurvature?: V;
  /** Whether the estimate solves H·step = −g well enough for its length to be believed. */
  readonly isAccurate: boolean;
  /** Whether g is negligible beside the gradient a finite difference away. False at a kink. */
  readonly isNearlyStationary: boolean;
  /** Along the directions that the solve met. */
  readonly leastCurvature: number;
}

/**
 * Rounding x leaves a gradient in stiff directions that can be a million times the real one in
 * soft directions. A `deep` solve goes on past an accurate answer, to uncover what lies beneath,
 * and a `stiff` one stops at the first.
 */
export type Depth = 'stiff' | 'quick' | 'deep';

/** A residual this share of g leaves the length of the step about right. */
const RESIDUAL_REDUCTION = 0.01;
/** A few steps are needed to see past the stiffest directions, where rounding puts its noise. */
const LEAST_STEPS = 3;
/** One step that cuts the squared residual to this share has solved the system. */
const SOLVED = 1e-13;
/** A difference of inner products keeps three digits down to this share of its terms. */
const LEAST_UNCANCELLED = 1e-3;

/**
 * Solves H·step = −g by linear CG on finite differences of the gradient. The differences span
 * thousands of units in the last place, so this sees curvature that a stalled iteration, with its
 * steps of a few units, cannot. It tells a minimum from a narrow valley, and leads out of the latter.
 * The squares of the `weights` precondition it.
 */
export function* newtonStep<V>(
  state: State<V>,
  maxSteps: number,
  depth: Depth,
  weights?: V,
): Task<NewtonStep<V>> {
  const { scope, precision, point } = state;
  if (point.gradientNorm === 0) {
    return { isAccurate: true, isNearlyStationary: true, leastCurvature: Infinity };
  }
  // Working with g at unit length keeps every coefficient within float32's range.
  const scale = normalizer(point.gradientNorm, precision);
  let iterate = yield* advance(scope, scope.combine([-scale, point.gradient]), weights);
  const startSize = iterate.size;
  const hessian = new HessianVectorProduct(state);
  // The next residual's products follow from this one's, which saves a wait in each step.
  const savesWaits = scope.space.launchesKernels && weights === undefined;
  const probe = (): Probe<V> => ({
    ...iterate,
    residual: savesWaits ? iterate.residual : undefined,
  });
  let difference = yield* hessian.first(probe());
  const isNearlyStationary = difference.py > 0 && hessian.dominatesGradient(difference);
  let vector: V | undefined;
  let isAccurate = false;
  let leastCurvature = Infinity;
  for (let steps = 1; difference.py > 0 && Number.isFinite(difference.yy); steps++) {
    const { y, step, py } = difference;
    const { residual, direction, size } = iterate;
    leastCurvature = Math.min(leastCurvature, py / difference.norm / (step * difference.norm));
    const amount = size / py;
    const before = vector;
    const term = [(amount * step) / scale, direction] as const;
    vector = before === undefined ? scope.combine(term) : scope.combine([1, before], term);
    scope.free(before);
    const nextResidual = scope.combine([1, residual], [-amount, y]);
    scope.free(y, residual);
    iterate = yield* advance(scope, nextResidual, weights, iterate, inferred(difference, amount));
    isAccurate ||= iterate.size <= RESIDUAL_REDUCTION ** 2 * startSize;
    const isExhausted = {
      stiff: isAccurate,
      quick: iterate.size <= SOLVED * size || (isAccurate && steps >= LEAST_STEPS),
      deep: iterate.size <= precision.epsilon ** 8 * startSize,
    }[depth];
    if (isExhausted || steps >= maxSteps) break;
    difference = yield* hessian.next(probe());
  }
  const negativeCurvature =
    depth === 'deep' && difference.py <= 0
      ? scope.combine([normalizer(iterate.norm, precision), iterate.direction])
      : undefined;
  scope.free(iterate.residual, iterate.direction, difference.y);
  return { vector, negativeCurvature, isAccurate, isNearlyStationary, leastCurvature };
}

interface Iterate<V> {
  readonly residual: V;
  /** The squared length of the residual, each entry times its weight. */
  readonly size: number;
  readonly direction: V;
  readonly norm: number;
}

/** With z the residual r times the squared weights, and d the last direction. */
type Products = Readonly<Record<'rz' | 'zz' | 'zd', number>>;

/** Those of r − amount·y, if they can be told from those of r. */
function inferred<V>({ ofResidual, yy, py }: Difference<V>, amount: number): Products | undefined {
  if (!ofResidual) return undefined;
  const terms = ofResidual.rr + amount * amount * yy;
  const rz = terms - 2 * amount * ofResidual.ry;
  return rz > LEAST_UNCANCELLED * terms
    ? { rz, zz: rz, zd: ofResidual.rp - amount * py }
    : undefined;
}

function* measured<V>(batch: Batch<V>, residual: V, z: V, direction?: V): Task<Products> {
  const [rz, zz] = [batch.dot(residual, z), batch.dot(z, z)];
  const zd = direction === undefined ? undefined : batch.dot(z, direction);
  yield* batch.read();
  return { rz: rz(), zz: zz(), zd: zd?.() ?? 0 };
}

/** The direction for a new residual, conjugate to the last one, which it frees. */
function* advance<V>(
  scope: Scope<V>,
  residual: V,
  weights: V | undefined,
  last?: Iterate<V>,
  known?: Products,
): Task<Iterate<V>> {
  const batch = new Batch(scope);
  const z =
    weights === undefined
      ? residual
      : scope.multiply(weights, batch.temporary(scope.multiply(weights, residual)));
  const { rz, zz, zd } = known ?? (yield* measured(batch, residual, z, last?.direction));
  if (!last) {
    const direction = z === residual ? scope.combine([1, z]) : z;
    return { residual, size: rz, direction, norm: Math.sqrt(zz) };
  }
  const beta = rz / last.size;
  const direction = scope.combine([1, z], [beta, last.direction]);
  scope.free(z === residual ? undefined : z, last.direction);
  const squaredNorm = Math.max(
    zz + 2 * beta * zd + (beta * last.norm) ** 2,
    LEAST_SQUARED_NORM * zz,
  );
  return { residual, size: rz, direction, norm: Math.sqrt(squaredNorm) };
}
