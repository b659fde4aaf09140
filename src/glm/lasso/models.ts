// The quadratic model of the loss at a point, for one margin a row or for softmax.

import type { Model } from './face.js';
import type { Hessian } from './hessian.js';
import type { Arena } from './memory.js';
import { SetHessian } from './operator.js';
import { Penalty, shiftToLeastPenalty } from './penalty.js';
import type { Place, Point, Problem } from './problem.js';
import { SoftmaxHessian } from './softmax-hessian.js';

export interface LocalModel extends Omit<Model, 'tolerances'> {
  /** As `Point` has them, for the model's variables. */
  readonly scales: Float64Array;
  /** Where the model's weights now lead. */
  end(): Pick<Place, 'weights' | 'intercept'>;
}

/** A secant's length in margins, where the loss has a link. */
const REACH = 10;
/** Of its curvature, on a softmax intercept's step. A shift common to them all has none of its own. */
const INTERCEPT_RIDGE = 1e-8;

/** A row's own curvature can vanish where a step would meet plenty, so it gets a share of a secant's. */
export function dampedCurvatures<V>(
  problem: Problem<V>,
  point: Point,
  damping: number,
  k = 0,
): Float64Array {
  const { sampleWeights, width } = problem;
  const { targets, loss } = problem.response;
  const { margins, slopes } = point;
  const curvatures = problem.curvatures(point, k);
  const isHinge = loss.name === 'squared-hinge';
  for (let row = 0, at = k; row < curvatures.length; row++, at += width) {
    if (sampleWeights[row] === 0 || (slopes[at] === 0 && !isHinge)) continue;
    const reach = loss.isOfResidual ? Math.abs(margins[at] - targets[at]) : REACH;
    const secant = isHinge ? 1 / Math.max(1, margins[at] ** 2) : Math.abs(slopes[at]) / reach;
    curvatures[row] = Math.max(curvatures[row], damping * sampleWeights[row] * secant);
  }
  return curvatures;
}

export function scalarModel<V>(
  { columns }: Problem<V>,
  point: Point,
  whole: Hessian,
  arena: Arena,
): LocalModel {
  const hessian = new SetHessian(whole, columns, point.set, arena);
  const [interceptSlope] = point.interceptGradient;
  const weights = point.weights.slice();
  return {
    hessian,
    weights,
    penalty: point.penalty,
    scales: point.scales,
    gradient: point.gradient.map((slope, j) => slope - hessian.means[j] * interceptSlope),
    end() {
      const step = hessian.means.reduce(
        (sum, mean, j) => sum - mean * (weights[j] - point.weights[j]),
        whole.total > 0 ? -interceptSlope / whole.total : 0,
      );
      return { weights, intercept: point.intercept.map((value) => value + step) };
    },
  };
}

export function softmaxModel<V>(
  problem: Problem<V>,
  point: Point,
  damping: number,
  arena: Arena,
): LocalModel {
  const { columns, width, sampleWeights, response } = problem;
  const { set, slopes, interceptGradient } = point;
  const classes = Array.from({ length: width }, (_, k) => ({
    curvatures: dampedCurvatures(problem, point, damping, k),
    probabilities: sampleWeights.map(
      (_, row) => slopes[row * width + k] + response.targets[row * width + k],
    ),
  }));
  const hessian = new SoftmaxHessian(
    classes,
    sampleWeights,
    columns,
    set,
    response.intercept,
    arena,
  );
  const { length, means } = hessian;
  const byClass = (
    ofWeight: (at: number, j: number) => number,
    ofIntercept: (k: number) => number,
  ): Float64Array =>
    means.map((_, variable) => {
      const [k, j] = [Math.floor(variable / length), variable % length];
      return j < set.length ? ofWeight(j * width + k, j) : ofIntercept(k);
    });
  const spread = (values: Float64Array, none: number): Float64Array =>
    byClass(
      (_, j) => values[j],
      () => none,
    );
  const weights = byClass(
    (at) => point.weights[at],
    () => 0,
  );
  const { l1, l2, lower, upper } = point.penalty;
  return {
    hessian,
    weights,
    penalty: new Penalty(
      spread(l1, 0),
      byClass(
        (_, j) => l2[j],
        (k) => INTERCEPT_RIDGE * hessian.diagonal[k * length + set.length],
      ),
      spread(lower, -Infinity),
      spread(upper, Infinity),
    ),
    scales: byClass(
      (at) => point.scales[at],
      (k) => point.interceptScales[k],
    ),
    gradient: byClass(
      (at) => point.gradient[at],
      () => 0,
    ).map(
      (slope, variable) =>
        slope - means[variable] * interceptGradient[Math.floor(variable / length)],
    ),
    end() {
      const end = { weights: point.weights.slice(), intercept: point.intercept.slice() };
      for (const [variable, weight] of weights.entries()) {
        const [k, j] = [Math.floor(variable / length), variable % length];
        const before = j < set.length ? point.weights[j * width + k] : 0;
        end.intercept[k] -= means[variable] * (weight - before);
        if (j < set.length) end.weights[j * width + k] = weight;
      }
      for (let j = 0; j < set.length; j++) {
        shiftToLeastPenalty(end.weights.subarray(j * width, (j + 1) * width), point.penalty, j);
      }
      return end;
    },
  };
}
