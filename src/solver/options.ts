import type { Limits, Progress } from '../core/budget.js';
import {
  type Check,
  describe,
  either,
  FRACTION,
  FUNCTION,
  NON_NEGATIVE,
  numberCheck,
  oneOf,
} from '../core/option-checks.js';
import type { Precision } from '../core/precision.js';
import {
  type BetaRule,
  type InnerProducts,
  type Method,
  RULES,
  type RuleConstants,
} from './beta.js';
import { automaticMemory, type Cost } from './memory.js';

/** Like the inverse Hessian: its diagonal, or a function that multiplies a gradient by it. */
export type Preconditioner<X, Gradient = X> = X | ((gradient: Gradient) => X);

/** X is the type of the variables, which a preconditioner shares. */
export interface SolverOptions<X = never, Gradient = X> {
  /** The β rule, by name or as a function. Default `'mprp'`. */
  method?: Method | ((products: InnerProducts) => number);
  /** MPRP restarts where |g·p| < m‖g‖². Default 1e-30: larger values slow it on quadratics. */
  m?: number;
  /** VPRP's ν, above 1. Default 1.25. */
  nu?: number;
  /** CG-DESCENT's η. Default 0.01. */
  eta?: number;
  /** Dai and Liao's t. Default 0.1. */
  t?: number;
  /** How many L-BFGS pairs precondition the rule, at two vectors each. Default `'auto'`, or 0 with a `method`. */
  memory?: number | 'auto';
  /** Positive definite and like the inverse Hessian. With `memory`, the pairs update it. */
  preconditioner?: Preconditioner<X, Gradient>;
  /** Default `'strong-wolfe'`. */
  lineSearch?: 'strong-wolfe' | 'wolfe';
  /** The sufficient-decrease constant, below `sigma`. */
  delta?: number;
  /** The curvature constant. */
  sigma?: number;
  /** Stop once ‖g‖₂ is at most this. With no tolerance, the run goes as far as precision allows. */
  gradientTolerance?: number;
  /** Stop once ‖g‖₂ is at most this times its value at the start. */
  relativeGradientTolerance?: number;
  /** Default 10,000. */
  maxIterations?: number;
  /** A limit on function evaluations. Default none. */
  maxEvaluations?: number;
  /** Default none. */
  maxSeconds?: number;
  /** Called after each accepted step. */
  onIteration?: (progress: Progress) => void;
  /** Ends the run with status `'aborted'` and the last accepted point. */
  signal?: AbortSignal;
}

function limit(least: number): Check {
  return numberCheck(
    `a whole number, ${least} or more, or Infinity`,
    (value) => value >= least && Math.floor(value) === value,
  );
}

export const SOLVER_CHECKS: Record<keyof SolverOptions, Check> = {
  method: either(oneOf(Object.keys(RULES)), FUNCTION),
  m: FRACTION,
  nu: numberCheck('a finite number above 1', (value) => value > 1 && value < Infinity),
  eta: numberCheck('a finite number above 0', (value) => value > 0 && value < Infinity),
  t: NON_NEGATIVE,
  memory: {
    expected: "'auto' or a whole number, 0 or more",
    accepts: (value) => value === 'auto' || (Number.isInteger(value) && (value as number) >= 0),
  },
  preconditioner: either(
    {
      expected: 'a diagonal in the form of x',
      accepts: (v) => typeof v === 'object' && v !== null,
    },
    FUNCTION,
  ),
  lineSearch: oneOf(['strong-wolfe', 'wolfe']),
  delta: FRACTION,
  sigma: FRACTION,
  gradientTolerance: NON_NEGATIVE,
  relativeGradientTolerance: NON_NEGATIVE,
  maxIterations: limit(0),
  maxEvaluations: limit(1),
  maxSeconds: numberCheck('a number, 0 or more', (value) => value >= 0),
  onIteration: FUNCTION,
  signal: {
    expected: 'an AbortSignal',
    accepts: (value) => typeof (value as AbortSignal | null)?.aborted === 'boolean',
  },
};

export function badDiagonal(): Error {
  return new RangeError(
    "Option 'preconditioner' must hold finite numbers above 0: the reciprocals of the curvatures.",
  );
}

export interface Settings extends Limits {
  /** Off, the iteration is as published: no restart, no Newton step at a stall, no rounding fix. */
  readonly safeguards: boolean;
  readonly memory: number;
  /** In place of the precision's own, for arithmetic that has more digits than the answer will. */
  readonly answer?: Partial<Pick<Precision, 'xTolerance' | 'horizon'>>;
  readonly rule: BetaRule;
  readonly constants: RuleConstants;
  readonly strong: boolean;
  readonly delta: number;
  readonly sigma: number;
  /** For the trials after a search's first. */
  readonly laterSigma: number;
  /** Where the pairs were chosen for the caller, the settings to turn to while they do not pay. */
  readonly plain?: Pick<Settings, 'memory' | 'sigma' | 'laterSigma'>;
  readonly gradientTolerance?: number;
  readonly relativeGradientTolerance?: number;
  readonly onIteration?: (progress: Progress) => void;
}

/**
 * Conjugacy rests on accurate steps. L-BFGS pairs do not, and their first trial is usually good. Where
 * it is not, they have mistaken the curvature, and a better step mends that.
 */
const SIGMA = { plain: 0.1, firstWithPairs: 0.9, laterWithPairs: 0.3 };

/** Naming a method asks for the plain iteration, unless a memory is named too. */
export function pairsFor(
  { memory, method }: Pick<SolverOptions, 'memory' | 'method'>,
  cost?: Cost,
): number {
  const wanted = memory ?? (method === undefined ? 'auto' : 0);
  if (wanted !== 'auto') return wanted;
  return cost ? automaticMemory(cost) : 0;
}

/** Fills in the defaults of options that have passed `SOLVER_CHECKS`. With no cost, it only checks them. */
export function resolveSettings(
  options: Omit<SolverOptions, 'preconditioner'>,
  cost?: Cost,
): Settings {
  const { method = 'mprp', m = 1e-30, nu = 1.25, eta = 0.01, t = 0.1 } = options;
  const memory = pairsFor(options, cost);
  const sigmaOr = (usual: number): number =>
    options.sigma ?? Math.max(usual, Math.sqrt(options.delta ?? 0));
  const plain = { memory: 0, sigma: sigmaOr(SIGMA.plain), laterSigma: sigmaOr(SIGMA.plain) };
  const sigma = memory > 0 ? sigmaOr(SIGMA.firstWithPairs) : plain.sigma;
  const delta = options.delta ?? Math.min(1e-4, sigma / 10);
  if (delta >= sigma) {
    throw new RangeError(`Option 'delta' (${delta}) must be below 'sigma' (${sigma}).`);
  }
  return {
    safeguards: true,
    memory,
    rule: typeof method === 'function' ? checkedRule(method) : RULES[method],
    constants: { m, nu, eta, t },
    strong: options.lineSearch !== 'wolfe',
    delta,
    sigma,
    laterSigma: memory > 0 ? sigmaOr(SIGMA.laterWithPairs) : sigma,
    plain: memory > 0 && typeof options.memory !== 'number' ? plain : undefined,
    gradientTolerance: options.gradientTolerance,
    relativeGradientTolerance: options.relativeGradientTolerance,
    maxIterations: options.maxIterations ?? 10_000,
    maxEvaluations: options.maxEvaluations ?? Infinity,
    maxSeconds: options.maxSeconds ?? Infinity,
    onIteration: options.onIteration,
    signal: options.signal,
  };
}

function checkedRule(rule: (products: InnerProducts) => number): BetaRule {
  return (products) => {
    const beta = rule(products);
    if (typeof beta === 'number') return beta;
    throw new TypeError(
      `Option 'method' must return β as a number, but returned ${describe(beta)}.`,
    );
  };
}
