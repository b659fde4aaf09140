import {
  type Check,
  FRACTION,
  FUNCTION,
  NON_NEGATIVE,
  numberCheck,
  oneOf,
} from './option-checks.js';
import { type BetaRule, type Method, RULES, type RuleConstants } from './rules.js';

/** The state after an accepted step. */
export interface Progress {
  /** Steps taken so far, from 1. */
  readonly iteration: number;
  readonly value: number;
  readonly gradientNorm: number;
  readonly functionEvaluations: number;
  readonly gradientEvaluations: number;
  readonly seconds: number;
}

export interface SolverOptions {
  /** The β rule. Default `'mprp'`. */
  method?: Method;
  /** MPRP restarts where |g·p| < m‖g‖². Default 1e-30: larger values slow it on quadratics. */
  m?: number;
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
  method: oneOf(Object.keys(RULES)),
  m: FRACTION,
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

export interface Settings {
  readonly rule: BetaRule;
  readonly constants: RuleConstants;
  readonly strong: boolean;
  readonly delta: number;
  readonly sigma: number;
  readonly gradientTolerance?: number;
  readonly relativeGradientTolerance?: number;
  readonly maxIterations: number;
  readonly maxEvaluations: number;
  readonly maxSeconds: number;
  readonly onIteration?: (progress: Progress) => void;
  readonly signal?: AbortSignal;
}

/** Fills in the defaults of options that have passed `SOLVER_CHECKS`. */
export function resolveSettings(options: SolverOptions): Settings {
  const sigma = options.sigma ?? Math.max(0.1, Math.sqrt(options.delta ?? 0));
  const delta = options.delta ?? Math.min(1e-4, sigma / 10);
  if (delta >= sigma) {
    throw new RangeError(`Option 'delta' (${delta}) must be below 'sigma' (${sigma}).`);
  }
  return {
    rule: RULES[options.method ?? 'mprp'],
    constants: { m: options.m ?? 1e-30 },
    strong: options.lineSearch !== 'wolfe',
    delta,
    sigma,
    gradientTolerance: options.gradientTolerance,
    relativeGradientTolerance: options.relativeGradientTolerance,
    maxIterations: options.maxIterations ?? 10_000,
    maxEvaluations: options.maxEvaluations ?? Infinity,
    maxSeconds: options.maxSeconds ?? Infinity,
    onIteration: options.onIteration,
    signal: options.signal,
  };
}
