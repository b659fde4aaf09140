// The area under the ROC curve, from the weights of each class in rising bins of the margin.
import type { Peers } from '../cluster/peers.js';
import type { Floats } from '../device/rows.js';

export interface RankedRows {
  /** Those that count. */
  readonly rows: readonly number[];
  readonly margins: Floats;
  isPositive(row: number): boolean;
  weightOf(row: number): number;
}

interface Bins {
  readonly count: number;
  of(margin: number): number;
}

/** The ranks exchange 40 bytes for each: 10 MiB. */
const MOST_THRESHOLDS = 2 ** 18;

/** The chance that a positive row has a greater margin than a negative one; a tie counts half. */
export async function areaUnderRoc(
  data: RankedRows,
  peers: Peers,
  mostThresholds = MOST_THRESHOLDS,
): Promise<number> {
  const { rows, margins, isPositive, weightOf } = data;
  const bins = peers.size === 1 ? binForEach(data) : await sharedBins(data, peers, mostThresholds);
  const weights = new Float64Array(2 * bins.count);
  for (const row of rows)
    weights[2 * bins.of(margins[row]) + Number(isPositive(row))] += weightOf(row);
  await peers.sum(weights);
  let [area, allPositives, allNegatives] = [0, 0, 0];
  for (let at = 0; at < weights.length; at += 2) {
    area += weights[at + 1] * (allNegatives + weights[at] / 2);
    allPositives += weights[at + 1];
    allNegatives += weights[at];
  }
  return area / (allPositives * allNegatives);
}

function binForEach({ rows, margins }: RankedRows): Bins {
  const rising = sorted(rows, margins);
  return { count: rising.length, of: (margin) => countBelow(rising, margin) };
}

/**
 * A bin for each threshold, and one for each gap. The thresholds are every s-th margin of the rarer
 * class on each rank, so a gap holds fewer than s of that class from a rank. Only pairs within a gap
 * are misjudged, by a half each. With equal weights, the error is thus 0 for s = 1, and otherwise below
 * ranks / (2 · most).
 */
async function sharedBins(data: RankedRows, peers: Peers, most: number): Promise<Bins> {
  const { rows, margins, isPositive } = data;
  const own = rows.reduce((count, row) => count + Number(isPositive(row)), 0);
  const [positives, negatives] = await peers.totals(own, rows.length - own);
  const stride = Math.ceil(Math.min(positives, negatives) / most);
  const rarer = rows.filter((row) => isPositive(row) === positives <= negatives);
  const chosen = sorted(rarer, margins).filter((_, at) => (at + 1) % stride === 0);
  const all = await peers.gatherNumbers(chosen);
  const thresholds = Float64Array.from(all.flatMap((part) => [...part])).sort();
  return {
    count: 2 * thresholds.length + 1,
    of(margin) {
      const below = countBelow(thresholds, margin);
      return 2 * below + Number(thresholds[below] === margin);
    },
  };
}

/** A typed array sorts natively, several times as fast as rows by a comparator. */
function sorted(rows: readonly number[], margins: Floats): Float64Array {
  return Float64Array.from(rows.map((row) => margins[row])).sort();
}

function countBelow(rising: Float64Array, value: number): number {
  let low = 0;
  for (let high = rising.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (rising[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
