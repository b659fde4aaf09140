// `minimize` of the sum of the ranks' objectives. It is loaded on demand, to keep it out of a page's bundle.
import * as tf from '@tensorflow/tfjs';
import { hostSpace, sharedCost } from '../cluster/host-space.js';
import type { Ranks } from '../cluster/ranks.js';
import { checkSameOptions } from '../cluster/same-options.js';
import { summedObjective } from '../cluster/summed-objective.js';
import type { Budget } from '../core/budget.js';
import type { Result } from '../core/result.js';
import { runAsync } from '../core/task.js';
import type { SeparableTerm } from '../solver/coordinates.js';
import { resolveSettings, type Settings, type SolverOptions } from '../solver/options.js';
import { solve } from '../solver/solve.js';
import type { DeviceProblem, Driver } from './driver.js';
import { type FlatFunction, ignoredVariables } from './flat-function.js';
import {
  readOnce,
  type SharedPreconditioner,
  sharedPreconditioner,
  wholeTerm,
  withFixedPlacement,
} from './on-ranks.js';
import { mapTerm } from './separable.js';
import type { Structure, VariablesLike } from './structure.js';

export { withRanks } from '../cluster/ranks.js';

/** `compile` may differ between ranks, and the others are compared by their entries. */
const NOT_COMPARED = ['compile', 'bounds', 'l1', 'preconditioner'];

export class ClusterDriver implements Driver {
  readonly withPlacement = withFixedPlacement;
  private ignoresX = true;

  private constructor(
    private readonly ranks: Ranks,
    private readonly term: SeparableTerm<Float64Array>,
    private readonly preconditioner: SharedPreconditioner,
  ) {}

  /** Throws unless all ranks were given the same problem, but for their objectives and starts. */
  static async create<X extends VariablesLike<X>>(
    ranks: Ranks,
    options: SolverOptions<X>,
    structure: Structure<X>,
    term: SeparableTerm<Float64Array>,
  ): Promise<ClusterDriver> {
    await checkSameOptions(ranks, { ...options, x0: structure.form }, NOT_COMPARED);
    const { lower, upper, l1 } = term;
    await checkSameOptions(ranks, { 'bounds.lower': lower, 'bounds.upper': upper, l1 });
    const preconditioner = await sharedPreconditioner(ranks, options.preconditioner, structure);
    return new ClusterDriver(ranks, term, preconditioner);
  }

  /** Rank 0's start, in place of this rank's, which is freed. */
  async sharedStart(own: tf.Tensor): Promise<tf.Tensor> {
    return tf.tensor1d(new Float32Array(await this.ranks.fromFirst(await readOnce(own))));
  }

  /** A term of the sum, which unlike a whole objective may be a constant. */
  asTerm(f: FlatFunction): FlatFunction {
    return (x) => {
      const result = f(x);
      this.ignoresX &&= result.ignoresX;
      return { ...result, ignoresX: false };
    };
  }

  async holdsForAll(condition: boolean): Promise<boolean> {
    const [count] = await this.ranks.totals(condition);
    return count === this.ranks.size;
  }

  async solve<V>(
    { device, objective, x0, size, work, answer }: DeviceProblem<V>,
    options: Omit<SolverOptions, 'preconditioner'>,
    budget: Budget,
  ): Promise<{ result: Result<V>; settings: Settings }> {
    const { ranks } = this;
    const space = hostSpace(device.precision);
    const start = space.upload(await device.download(x0).finally(() => device.dispose(x0)));
    const settings = { ...resolveSettings(options, await sharedCost(ranks, size, work)), answer };
    const [supplied, unproven] = await ranks.totals(
      objective.hasSuppliedGradient,
      !objective.isRepeatable,
    );
    const sum = summedObjective(ranks, space, wholeTerm(device, objective), {
      hasSuppliedGradient: supplied > 0,
      isRepeatable: unproven === 0,
      separable: mapTerm(this.term, space.upload),
      precondition: this.preconditioner(space),
    });
    try {
      const result = await runAsync(solve(space, sum, start, settings, budget));
      if ((await this.holdsForAll(this.ignoresX)) && Number.isFinite(result.value))
        throw ignoredVariables();
      return { result: { ...result, x: device.upload(result.x) }, settings };
    } finally {
      sum.dispose();
    }
  }
}
