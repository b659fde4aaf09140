import type { Loss } from '../device/contract.js';

export type LossName = Loss['kind'];

/** All that a fit knows of a loss ℓ(z, y). The formulas are in device/contract.ts. */
export interface GlmLoss {
  readonly name: LossName | 'custom';
  /** Binary targets are coded as ±1, and multiclass ones as one-hot rows. */
  readonly target: 'number' | 'count' | 'binary' | 'multiclass';
  /** The model's mean is exp(z) for 'log', and softmax(z), a probability, for 'logit'. */
  readonly link?: 'log' | 'logit';
  /** Whether ℓ depends on z − y alone. */
  readonly isOfResidual?: boolean;
  /** Whether ∂²ℓ/∂z² jumps. */
  readonly isPiecewise?: boolean;
  /** ∂²ℓ/∂z² at the start of a fit, roughly. */
  curvature(meanTarget: () => number): number;
  /** A low estimate of ∂²f/∂b² near a point where the objective has this value. */
  interceptCurvature?(value: number): number;
  /** Absent for a caller's loss, which may not even be convex. */
  formula?(parameters: { delta: number; classes: number }): Loss;
}

export const LOSSES: Readonly<Record<GlmLoss['name'], GlmLoss>> = {
  squared: {
    name: 'squared',
    target: 'number',
    isOfResidual: true,
    curvature: () => 1,
    interceptCurvature: () => 1,
    formula: () => ({ kind: 'squared' }),
  },
  logistic: {
    name: 'logistic',
    target: 'binary',
    link: 'logit',
    curvature: () => 1 / 4,
    interceptCurvature: (value) => value / 4,
    formula: () => ({ kind: 'logistic' }),
  },
  softmax: {
    name: 'softmax',
    target: 'multiclass',
    link: 'logit',
    curvature: () => 1 / 4,
    interceptCurvature: (value) => value / 16,
    formula: ({ classes }) => ({ kind: 'softmax', classes }),
  },
  poisson: {
    name: 'poisson',
    target: 'count',
    link: 'log',
    curvature: (meanTarget) => meanTarget() || 1,
    formula: () => ({ kind: 'poisson' }),
  },
  huber: {
    name: 'huber',
    isPiecewise: true,
    target: 'number',
    isOfResidual: true,
    curvature: () => 1,
    formula: ({ delta }) => ({ kind: 'huber', delta }),
  },
  'squared-hinge': {
    name: 'squared-hinge',
    isPiecewise: true,
    target: 'binary',
    curvature: () => 1,
    interceptCurvature: (value) => value / 4,
    formula: () => ({ kind: 'squared-hinge' }),
  },
  custom: { name: 'custom', target: 'number', curvature: () => 1 },
};

export const LOSS_NAMES = Object.keys(LOSSES).filter((name) => name !== 'custom') as LossName[];

export function isClassifier(name: GlmLoss['name']): boolean {
  // A model file's loss is asked about before it has been checked.
  return ['binary', 'multiclass'].includes(LOSSES[name]?.target);
}
