// Fits with an l1 penalty: see docs/regression-method.md.
import { Budget } from '../../core/budget.js';
import { PRECISIONS } from '../../core/precision.js';
import type { Device } from '../../device/contract.js';
import { float64Device } from '../../device/float64/index.js';
import { hostRuntime } from '../../device/wasm/host-runtime.js';
import { resolveSettings, type Settings, type SolverOptions } from '../../solver/options.js';
import type { Coefficients, ColumnOptions, Design, Fit, Response } from '../data.js';
import { SMALL } from '../plan.js';
import { borrowRows } from '../precise.js';
import { ColumnStore } from './columns.js';
import { Descent } from './descent.js';
import { Folds } from './folds.js';
import { Arena, type ColumnRoutines } from './memory.js';
import { Newton } from './newton.js';
import { Penalty, type Strengths } from './penalty.js';
import { type Place, type Point, Problem } from './problem.js';
import { pull } from './selection.js';
import { type Accuracy, type Stepper, WorkingSet } from './working-set.js';

export interface LassoData<V> extends ColumnOptions {
  readonly device: Device<V>;
  readonly design: Design<V>;
  readonly response: Response<V>;
  readonly sampleWeights: Float64Array;
  readonly start: Coefficients;
}

export interface LassoFit<V> extends LassoData<V>, Strengths {
  readonly options: Omit<SolverOptions, 'preconditioner'>;
  readonly plan: { readonly pairs: number };
  readonly isForScoring?: boolean;
  readonly budget: Budget;
}

/**
 * Errors, as `Point` has them. By convexity f − f* ≤ error × (the penalty here + the penalty at the
 * minimum), so `certified` proves a relative gap of 5e-7. A caller's loss has float32 slopes.
 * `scoring` moves a held-out loss by far less than its standard error.
 */
const TARGETS = {
  scoring: 1e-4,
  certified: 2.5e-7,
  precise: 1e-11,
  tolerance: 1e-15,
  custom: 1e-3,
};
/** The pairs for fitting the intercept and the unpenalised columns alone. */
const NULL_MODEL_PAIRS = 10;
/** The devices that compute on the CPU, and so lose nothing by sweeps there. */
const ON_HOST = ['wasm', 'float64', 'cpu', 'tensorflow'];

export function fitLasso<V>(fit: LassoFit<V>): Promise<Fit> {
  return withProblem(fit, async (problem) => {
    const { budget, options, plan } = fit;
    const settings = resolveSettings({ ...options, memory: plan.pairs });
    const workingSet = createWorkingSet(problem, fit, settings);
    const start = await firstPoint(problem, fit);
    const { point, gradientNorm, status, message } = await workingSet.fit(start, settings);
    const { iterations, functionEvaluations, gradientEvaluations } = budget;
    const end = { value: point.value, gradientNorm, status, message };
    const counts = { iterations, functionEvaluations, gradientEvaluations };
    const result = { ...end, converged: status === 'converged', ...counts };
    return { ...toCoefficients(problem, point), result };
  });
}

/** The least l1 at which every penalised weight is zero, or as near to it as its bounds allow. */
export function largestL1<V>(data: LassoData<V>): Promise<number> {
  return withProblem(data, async (problem) => {
    const { columns, residuals } = problem;
    const { penaltyFactor, bounds } = data;
    const settings = resolveSettings({ memory: NULL_MODEL_PAIRS });
    const fit = {
      ...data,
      l1: 1,
      l2: 0,
      bounds: bounds && heldBounds(data, columns.count),
      options: {},
      plan: { pairs: NULL_MODEL_PAIRS },
      budget: new Budget(settings),
    };
    const start = await firstPoint(problem, fit);
    const point = await createWorkingSet(problem, fit, settings).settle(start, TARGETS.certified);
    problem.loadResiduals(point);
    const limits = { l1: 1, l2: 0, bounds };
    let largest = 0;
    for (let column = 0; column < columns.count; column++) {
      const factor = penaltyFactor?.[column] ?? 1;
      if (factor === 0 || columns.entries(column) === 0) continue;
      for (const classResiduals of residuals) {
        const slope = columns.dot(column, classResiduals);
        largest = Math.max(largest, pull(limits, column, slope) / factor);
      }
    }
    return largest;
  });
}

/** Bounds that hold every penalised weight at zero, or as near to it as its own bounds allow. */
export function heldBounds(
  { penaltyFactor, bounds }: ColumnOptions,
  columns: number,
): NonNullable<ColumnOptions['bounds']> {
  const held = (side: 'lower' | 'upper', none: number): Float64Array =>
    new Float64Array(columns).map((_, j) => {
      if (penaltyFactor?.[j] === 0) return bounds?.[side][j] ?? none;
      return bounds ? Math.min(Math.max(0, bounds.lower[j]), bounds.upper[j]) : 0;
    });
  return { lower: held('lower', -Infinity), upper: held('upper', Infinity) };
}

async function withProblem<V, T>(
  { device, design, response, sampleWeights }: LassoData<V>,
  work: (problem: Problem<V>) => Promise<T>,
): Promise<T> {
  const X = await borrowRows(design);
  const layOut = (): Folds => new Folds(new ColumnStore(X(), hostRuntime<ColumnRoutines>()));
  const fold = design.cached('lasso', layOut).of(sampleWeights, response.intercept);
  const arena = new Arena(fold.columns.runtime);
  try {
    return await work(new Problem(device, fold, response, sampleWeights, arena));
  } finally {
    arena.dispose();
  }
}

function createWorkingSet<V>(
  problem: Problem<V>,
  fit: LassoFit<V>,
  settings: Settings,
): WorkingSet<V> {
  const steppers = chooseSteppers(problem, fit, settings);
  return new WorkingSet(problem, fit, steppers, chooseAccuracy(problem, fit), fit.budget);
}

function chooseSteppers<V>(problem: Problem<V>, fit: LassoFit<V>, settings: Settings): Stepper[] {
  const { device, response, options, budget } = fit;
  const { formula } = response;
  const onDevice = new Descent(problem, device, formula, settings, budget);
  if (typeof formula === 'function') return [onDevice];
  const inFloat64 = new Descent(problem, float64Device, formula, settings, budget);
  const canSweep = problem.columns.runtime && ON_HOST.includes(device.name);
  if (!canSweep || options.method !== undefined) {
    return device.precision === 'float64' ? [inFloat64] : [onDevice, inFloat64];
  }
  const onStep = ({ value, squaredNorm }: Point): void => {
    const progress = budget.countStep({ value, gradientNorm: Math.sqrt(squaredNorm) });
    options.onIteration?.(progress);
  };
  const constant = formula.kind === 'squared' ? problem.fold.hessian : undefined;
  return [problem.arena.own(new Newton(problem, budget, onStep, constant)), inFloat64];
}

function chooseAccuracy<V>(
  { columns }: Problem<V>,
  { device, response, options, isForScoring }: LassoFit<V>,
): Accuracy {
  const isLarge =
    (columns.layout.values.length || columns.layout.dense.length) > SMALL &&
    device.precision === 'float32';
  const hasTolerance =
    (options.gradientTolerance ?? options.relativeGradientTolerance) !== undefined;
  const usual = isLarge ? (isForScoring ? 'scoring' : 'certified') : 'precise';
  const target = TARGETS[hasTolerance ? 'tolerance' : usual];
  const floor = TARGETS[typeof response.formula === 'function' ? 'custom' : 'certified'];
  return {
    target,
    acceptable: Math.max(target, floor),
    precision: PRECISIONS[device.precision],
  };
}

/** The start, within the bounds, on the columns that it uses and those with no penalty. */
async function firstPoint<V>(problem: Problem<V>, fit: LassoFit<V>): Promise<Point> {
  const { columns, width } = problem;
  const { start, penaltyFactor, bounds, budget } = fit;
  const used: number[] = [];
  for (let column = 0, at = 0; column < columns.count; column++) {
    let isUsed = penaltyFactor?.[column] === 0;
    if (bounds) isUsed ||= bounds.lower[column] > 0 || bounds.upper[column] < 0;
    for (let k = 0; k < width; k++) if (start.weights[at++] !== 0) isUsed = true;
    if (isUsed) used.push(column);
  }
  const set = Int32Array.from(used);
  const penalty = Penalty.on(fit, set);
  const weights = new Float64Array(set.length * width);
  const intercept = Float64Array.from(start.intercept);
  for (let at = 0; at < weights.length; at++) {
    const [j, k] = [Math.floor(at / width), at % width];
    const given = start.weights[set[j] * width + k];
    weights[at] = penalty.clamp(j, given);
    intercept[k] += columns.shift(set[j]) * given;
  }
  budget.startRun();
  budget.spend(true);
  return problem.measure(await problem.evaluate({ set, penalty, weights, intercept }));
}

function toCoefficients<V>({ columns, width }: Problem<V>, place: Place): Coefficients {
  const weights = new Float64Array(columns.count * width);
  const intercept = [...place.intercept];
  for (const [at, weight] of place.weights.entries()) {
    const column = place.set[Math.floor(at / width)];
    weights[column * width + (at % width)] = weight;
    intercept[at % width] -= columns.shift(column) * weight;
  }
  return { weights, intercept };
}
