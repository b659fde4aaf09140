// The sum of the ranks' objectives. A line search exchanges only values and slopes, and the gradients
// are added up once it has chosen a step.
import type { Cache, CheapLine, Evaluation, Objective } from '../solver/objective.js';
import { fingerprint } from './fingerprint.js';
import type { HostSpace } from './host-space.js';
import { type LocalParts, type LocalPoint, LocalTerm } from './local-term.js';
import type { Ranks } from './ranks.js';

type Vector = Float64Array;

/** What the solver is told of the sum. It must be the same on all ranks. */
export interface SumTraits extends Omit<Objective<Vector>, 'prepare' | 'evaluate' | 'slopeAt'> {
  /** Adds Σ ridgeᵢxᵢ²/2, once for all the ranks. */
  readonly ridge?: Vector;
  /** ‖g‖² in the caller's variables, where x is in others. */
  callersSquares?(x: Vector, gradient: Vector): number;
}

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
  const { ridge, callersSquares } = traits;
  /** Σ ridgeᵢaᵢbᵢ */
  const penalty = (a: Vector, b: Vector): number => {
    let sum = 0;
    if (ridge) for (let at = 0; at < a.length; at++) sum += ridge[at] * a[at] * b[at];
    return sum;
  };
  const copies = new WeakMap<Vector, V>();
  /** The latest trial, whose gradient has not been sent. */
  let trial: { x: Vector; point?: LocalPoint<V> } | undefined;
  let prepared: Evaluation<Vector>;

  async function localPoint(x: Vector): Promise<LocalPoint<V> | undefined> {
    const last = trial;
    trial = undefined;
    if (last && areEqual(last.x, x)) return last.point;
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
    const [loss, age, withoutLine] = sums.subarray(x.length);
    if (ridge) for (let at = 0; at < x.length; at++) sums[at] += ridge[at] * x[at];
    const value = loss + penalty(x, x) / 2;
    const gradient = space.upload(sums.subarray(0, x.length));
    const squares = callersSquares?.(x, gradient);
    const cache: Cache<Vector> = {
      age,
      restrict: withoutLine > 0 ? undefined : (direction) => line(x, point, direction),
      dispose: () => term?.free(point),
    };
    const squaredNorm = squares === undefined ? undefined : (): number => squares;
    prepared = { value: () => value, gradient, squaredNorm, cache };
  }

  function line(
    from: Vector,
    start: LocalPoint<V> | undefined,
    direction: Vector,
  ): CheapLine<Vector> {
    const own = start && term?.line(start, direction);
    const [xx, xd, dd] = [
      penalty(from, from),
      penalty(from, direction),
      penalty(direction, direction),
    ];
    let [value, slope] = [NaN, NaN];
    return {
      async prepare(step, x) {
        if (x) return addUp(x, await own?.evaluate(step, x));
        [value, slope] = await ranks.totals(...((await own?.probe(step)) ?? [0, 0]));
        value += xx / 2 + step * (xd + (step * dd) / 2);
        slope += xd + step * dd;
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
      return { value: value + penalty(x, x) / 2, slope: slope + penalty(x, direction) };
    },
    localCopy: (x) => copies.get(x),
    forgetTrial(): void {
      term?.free(trial?.point);
      trial = undefined;
    },
    dispose: () => term?.dispose(),
  };
}

function areEqual(a: Vector, b: Vector): boolean {
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}
