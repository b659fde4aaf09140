// How many L-BFGS pairs to keep. An iteration with pairs takes one evaluation where the plain one takes
// two or more, so pairs are kept for as long as they cost less than the evaluation that they save.

/** What an evaluation costs, and where. */
export interface Cost {
  /** The number of variables. */
  readonly size: number;
  /** The time for one evaluation, in additions, if it is known. */
  readonly work?: number;
  readonly device: {
    readonly precision: 'float32' | 'float64';
    readonly launchesKernels?: boolean;
  };
}

/** In additions for each variable: a pair's four reads, and the solver's own passes for an evaluation. */
const PER_VARIABLE = { pair: 16, passes: 32 };
/**
 * In additions, whatever the size: calling an objective, and a pair's sums. A GPU waits about a
 * millisecond for an evaluation, in which it could have read 300 MB.
 */
const FIXED = { onHost: { call: 2e6, pair: 2e4 }, launched: { call: 3e8, pair: 2e5 } };
/** An objective that cannot be seen into is taken to cost this for each variable: a few exp or sin. */
const UNKNOWN_WORK = 200;
/** The work on the inner products between pairs grows as their square. */
const MAX_PAIRS = { onHost: 100, launched: 20 };
/** Past the number of variables and this many more, older pairs only hold curvature that is out of date. */
const SPARE_PAIRS = 20;
/** With fewer, the plain iteration is the faster. */
const MIN_PAIRS = 3;
/** The most that the pairs may hold. */
const MAX_BYTES = 2 ** 29;

export function automaticMemory({ size, work = UNKNOWN_WORK * size, device }: Cost): number {
  const where = device.launchesKernels ? 'launched' : 'onHost';
  const saved = FIXED[where].call + work + PER_VARIABLE.passes * size;
  const each = FIXED[where].pair + PER_VARIABLE.pair * size;
  const fit = MAX_BYTES / (2 * size * (device.precision === 'float64' ? 8 : 4));
  const pairs = Math.floor(Math.min(saved / each, fit, size + SPARE_PAIRS, MAX_PAIRS[where]));
  return pairs < MIN_PAIRS ? 0 : pairs;
}
