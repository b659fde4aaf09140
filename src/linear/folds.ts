import type { Peers } from '../cluster/peers.js';
import { describe } from '../core/option-checks.js';
import type { Classes } from './labels.js';

/** A class is shuffled in blocks of so many rows, so that no rank needs a list of them all. */
const BLOCK = 2 ** 24;

/** For each class, how many of its rows with a weight there are in all, and on earlier ranks. */
interface Strata {
  readonly counts: readonly number[];
  readonly before: readonly number[];
}

/** As `assignFolds` would assign the rows of all the ranks, laid end to end. */
export async function assignFoldsOn(
  peers: Peers,
  sampleWeights: Float64Array,
  classes: Classes | undefined,
  options: { folds: number; seed: number },
): Promise<Int32Array> {
  const all = await peers.gatherNumbers(rowsByClass(sampleWeights, classes).map((s) => s.length));
  const upTo = (rank: number): number[] =>
    Array.from(all[0], (_, k) => all.slice(0, rank).reduce((sum, counts) => sum + counts[k], 0));
  const strata = { counts: upTo(peers.size), before: upTo(peers.rank) };
  return assignFolds(sampleWeights, classes, options, strata);
}

/** The fold of each row, or −1 for a row with no weight. Each class is dealt out evenly. */
export function assignFolds(
  sampleWeights: Float64Array,
  classes: Classes | undefined,
  { folds, seed }: { folds: number; seed: number },
  strata?: Strata,
): Int32Array {
  const own = rowsByClass(sampleWeights, classes);
  const counts = strata?.counts ?? own.map(({ length }) => length);
  const rows = counts.reduce((sum, count) => sum + count);
  if (rows < folds) {
    throw new RangeError(
      `${folds} folds need as many rows with a weight, but there are ${rows}. Use fewer folds.`,
    );
  }
  const lone = classes?.labels.find((_, index) => counts[index] < 2);
  if (lone !== undefined) {
    throw new RangeError(
      `Only one row has the label ${describe(lone)}, so it cannot be both fitted and held out. Add rows of that class, or merge or drop it.`,
    );
  }
  const assigned = new Int32Array(sampleWeights.length).fill(-1);
  let earlier = 0;
  for (const [k, stratum] of own.entries()) {
    const first = strata?.before[k] ?? 0;
    for (let start = first - (first % BLOCK); start < first + stratum.length; start += BLOCK) {
      const block = new Int32Array(Math.min(BLOCK, counts[k] - start)).map((_, at) => at);
      for (let left = block.length, dealt = earlier + start; left > 0; left--, dealt++) {
        const pick = Math.floor(uniform(seed, dealt) * left);
        const place = start + block[pick] - first;
        if (place >= 0 && place < stratum.length) assigned[stratum[place]] = dealt % folds;
        block[pick] = block[left - 1];
      }
    }
    earlier += counts[k];
  }
  return assigned;
}

function rowsByClass(sampleWeights: Float64Array, classes?: Classes): number[][] {
  const strata: number[][] = classes ? classes.labels.map(() => []) : [[]];
  for (let row = 0; row < sampleWeights.length; row++) {
    if (sampleWeights[row] > 0) strata[classes?.indices[row] ?? 0].push(row);
  }
  return strata;
}

/** A number in [0, 1) for each index: a Weyl sequence through MurmurHash3's finalizer. */
function uniform(seed: number, index: number): number {
  const state = ((seed | 0) + Math.imul(index + 1, 0x9e3779b9)) | 0;
  let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}
