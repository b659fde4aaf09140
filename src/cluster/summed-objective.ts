// The sum of the ranks' objectives. A line search exchanges only values and slopes, and the gradients
// are added up once it has chosen a step.
import type { Cache, CheapLine, Evaluation, Objective } from '../solver/objective.js';
import { fingerprint } from './fingerprint.js';
import type { HostSpace } from './host-space.js';
import { type LocalParts, type LocalPoint, LocalTerm } from './local-term.js';
import type { Ranks } from './ranks.js';

type Vector = Float64Array;

/** What the solver is told of the sum. It must be the same on all ranks. */
export type SumTraits = Omit<Objective<Vector>, 'prepare' | 'evaluate' | 'slopeAt'>;

export interface SummedObjective<V> extends Objective<Vector> {
  /** This rank's copy of a point that the solver holds. */
  localCopy(x: Vector): V | undefined;
  /** To be called when a rank's term has changed, so that no value of the old one is used again. */
  forgetTrial(): void;
  dispose(): void;
}

/** A rank with no rows gives no `parts`. */
export function summedObjective<V>(
  ranks: Ranks,
  space: HostSpace,
  parts: LocalParts<V> | undefined,
  traits: SumTraits,
): SummedObjective<V> {
  const term = parts && new LocalTerm(parts);
  const copies = new WeakMap<Vector, V>();
  /** The latest trial, whose gradient has not been sent. */
  let trial: { x: Vector; point?: LocalPoint<V> } | undefined;
  let prepared: Evaluation<Vector>;

  async function localPoint(x: Vector): Promise<LocalPoint<V> | undefined> {
    const last = trial;
    trial = undefined;
    if (last?.x.every((entry, at) => entry === x[at])) return last.point;
    term?.free(last?.point);
    return term?.evaluate(x);
  }

  async function addUp(x: Vector, point?: LocalPoint<V>): Promise<void> {
    const sums = new Float64Array(x.length + 3);
    if (point) {
      sums.set(point.gradient);
      sums.set([point.value, point.cache?.age ?? 0, Number(!point.cache?.restrict)], x.length);
      copies.set(x, point.x);
    }
    await ranks.sumAt(sums, fingerprint(x));
    const [value, age, withoutLine] = sums.subarray(x.length);
    const cache: Cache<Vector> = {
      age,
      restrict: withoutLine > 0 ? undefined : (direction) => line(point, direction),
      dispose: () => term?.free(point),
    };
    prepared = { value: () => value, gradient: space.upload(sums.subarray(0, x.length)), cache };
  }

  function line(start: LocalPoint<V> | undefined, direction: Vector): CheapLine<Vector> {
    const own = start && term?.line(start, direction);
    let [value, slope] = [NaN, NaN];
    return {
      async prepare(step, x) {
        if (x) return addUp(x, await own?.evaluate(step, x));
        [value, slope] = await ranks.totals(...((await own?.probe(step)) ?? [0, 0]));
      },
      probe: () => ({ value: () => value, slope: () => slope }),
      evaluate: () => prepared,
      dispose: () => own?.dispose(),
    };
  }

  return {
    ...traits,
    prepare: async (x) => addUp(x, await localPoint(x)),
    evaluate: () => prepared,
    async slopeAt(x, direction) {
      const point = await localPoint(x);
      trial = { x, point };
      let own = 0;
      for (let at = 0; point && at < x.length; at++) own += point.gradient[at] * direction[at];
      const [value, slope] = await ranks.totals(point?.value ?? 0, own);
      return { value, slope };
    },
    localCopy: (x) => copies.get(x),
    forgetTrial(): void {
      term?.free(trial?.point);
      trial = undefined;
    },
    dispose: () => term?.dispose(),
  };
}
