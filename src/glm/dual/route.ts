// The dual route: coordinate ascent on the dual of a sparse fit with an l2 penalty (Hsieh et al.;
// Shalev-Shwartz and Zhang). It gives MPRP its start, which mostly needs no further step.
import { runAsync } from '../../core/task.js';
import type { Loss } from '../../device/contract.js';
import { isSparse, type Rows } from '../../device/rows.js';
import { hostRuntime } from '../../device/wasm/host-runtime.js';
import { dot } from '../host-rows.js';
import { isCheapToFactor, type Plan, SMALL } from '../plan.js';
import { Layout } from './layout.js';
import type { DualRuntime } from './memory.js';
import { DUAL_LOSSES, DualProblem } from './problem.js';
import { type DualRequest, Rounds, type Swept } from './rounds.js';

/**
 * The sweeps that it is worth having left to do. MPRP needs few passes where rows far outnumber
 * columns, whatever l2 is, and hundreds where they do not.
 */
const PATIENCE = { least: 15, perColumnPerRow: 400, most: 2000 };
/** A tall X takes at least this many sweeps for each unit of ℓ″‖x‖²/(rows·l2). */
const SWEEPS_PER_STIFFNESS = 4;
/** Enough for the mean of ‖x‖². */
const SAMPLED_ENTRIES = 2 ** 12;

/** Sweeps for as long as that is the fastest way to the minimum, which may be not at all. */
export async function sweepDual<V>(request: DualRequest<V>): Promise<Swept<V>> {
  const { start, options } = request;
  const opened = suitsDual(request) ? await open(request) : undefined;
  if (!opened) return { start, options };
  try {
    return await runAsync(new Rounds(opened.problem, opened.patience, request).run());
  } finally {
    opened.problem.dispose();
  }
}

/** That of a fit that sweeps have finished. */
export function dualPlan({ name, precision }: DualRequest<unknown>['device']): Plan {
  return { device: name, precision, pairs: 0, preconditioner: 'none', route: 'dual' };
}

function suitsDual<V>(request: DualRequest<V>): boolean {
  const { device, l1, l2, options, penaltyFactor } = request;
  const { formula } = request.response;
  return (
    l2 > 0 &&
    l1 === 0 &&
    ['wasm', 'float64'].includes(device.name) &&
    typeof formula !== 'function' &&
    DUAL_LOSSES.includes(formula.kind) &&
    options.method === undefined &&
    options.memory !== 0 &&
    !request.precondition &&
    !request.bounds &&
    !penaltyFactor?.includes(0)
  );
}

async function open<V>(
  request: DualRequest<V>,
): Promise<{ problem: DualProblem; patience: number } | undefined> {
  const { design, response, penaltyFactor, device } = request;
  // A sample first, so that a dense tensor is not downloaded.
  const sample = await design.sample(SAMPLED_ENTRIES);
  if (!isSparse(sample) || isTooStiff(sample, request)) return undefined;
  const X = await design.host();
  if (!isSparse(X) || X.values.length <= SMALL) return undefined;
  if (isCheapToFactor({ ...X, entries: X.values.length })) return undefined;
  const runtime: DualRuntime | undefined = hostRuntime();
  if (!runtime) return undefined;
  try {
    // All the fits to a design have the same penalty factors.
    const layout = design.cached('dual', () => new Layout(runtime, X, penaltyFactor));
    const loss = response.formula as Loss;
    const input = { ...request, ...response, loss, precision: device.precision };
    return { problem: new DualProblem(layout, input), patience: patienceFor(layout) };
  } catch (error) {
    // Out of memory: the device may still have room.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function patienceFor({ rows, columns }: { rows: number; columns: number }): number {
  return Math.min(PATIENCE.least + (PATIENCE.perColumnPerRow * columns) / rows, PATIENCE.most);
}

function isTooStiff<V>({ values, rows }: Rows, { design, curvature, l2 }: DualRequest<V>): boolean {
  const stiffness = (curvature * dot(values, values)) / rows / (design.rows * l2);
  return design.rows > design.columns && SWEEPS_PER_STIFFNESS * stiffness > patienceFor(design);
}
