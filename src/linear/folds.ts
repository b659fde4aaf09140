import { describe } from '../core/option-checks.js';
import type { Classes } from './labels.js';

/** The fold of each row, or −1 for a row with no weight. Each class is dealt out evenly. */
export function assignFolds(
  sampleWeights: Float64Array,
  classes: Classes | undefined,
  { folds, seed }: { folds: number; seed: number },
): Int32Array {
  const strata: number[][] = classes ? classes.labels.map(() => []) : [[]];
  for (let row = 0; row < sampleWeights.length; row++) {
    if (sampleWeights[row] > 0) strata[classes?.indices[row] ?? 0].push(row);
  }
  const rows = strata.reduce((count, stratum) => count + stratum.length, 0);
  if (rows < folds) {
    throw new RangeError(
      `${folds} folds need as many rows with a weight, but there are ${rows}. Use fewer folds.`,
    );
  }
  const lone = classes?.labels.find((_, index) => strata[index].length < 2);
  if (lone !== undefined) {
    throw new RangeError(
      `Only one row has the label ${describe(lone)}, so it cannot be both fitted and held out. Add rows of that class, or merge or drop it.`,
    );
  }
  const assigned = new Int32Array(sampleWeights.length).fill(-1);
  const random = uniform(seed);
  let dealt = 0;
  for (const stratum of strata) {
    for (let left = stratum.length; left > 0; left--) {
      const pick = Math.floor(random() * left);
      assigned[stratum[pick]] = dealt++ % folds;
      stratum[pick] = stratum[left - 1];
    }
  }
  return assigned;
}

/** Numbers in [0, 1): a Weyl sequence through MurmurHash3's finalizer. */
function uniform(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
