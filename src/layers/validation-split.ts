import * as tf from '@tensorflow/tfjs';
import type { Chunk } from './chunk.js';
import { classesOf } from './class-weights.js';
import { seededRandom } from './side-effects.js';

const SEED = 1;

/** Row numbers, ascending. */
export interface Split {
  readonly training: number[];
  readonly validation: number[];
}

/**
 * A stratified sample: the rows are sorted by target, ties at random, and taken at even intervals.
 * So both parts have each class, or each range of a number, in its share, however the data was ordered.
 * On a cluster each rank samples its own rows, which begin at `firstRow` of `rows`.
 */
export async function splitRows(
  own: Chunk,
  fraction: number,
  all: { readonly rows: number; readonly firstRow: number },
): Promise<Split> {
  const heldOutBefore = (row: number): number => Math.round(row * fraction);
  const total = heldOutBefore(all.rows);
  if (total < 1 || total === all.rows) {
    throw new RangeError(
      `Option 'validationSplit' (${fraction}) leaves none of the ${all.rows} rows for ${total < 1 ? 'validation' : 'training'}. Change it, or give more rows.`,
    );
  }
  if (own.rows === 0) return { training: [], validation: [] };
  const count = heldOutBefore(all.firstRow + own.rows) - heldOutBefore(all.firstRow);
  const strata = await strataOf(own);
  const ties = Float64Array.from(strata, seededRandom(SEED));
  const rows = Array.from(strata, (_, row) => row);
  const sorted = [...rows].sort((a, b) => strata[a] - strata[b] || ties[a] - ties[b]);
  const isHeldOut = new Uint8Array(own.rows);
  for (let taken = 0; taken < count; taken++) {
    isHeldOut[sorted[Math.floor(((taken + 0.5) * own.rows) / count)]] = 1;
  }
  return {
    training: rows.filter((row) => !isHeldOut[row]),
    validation: rows.filter((row) => isHeldOut[row]),
  };
}

/** For each row, the first output's number or largest column. Rows of weight 0 are a stratum of their own. */
async function strataOf({
  rows,
  targets: [targets],
  weights: [weights],
}: Chunk): Promise<Float64Array> {
  const strata = new Float64Array(rows);
  if (targets.rank === 2) {
    const classes = tf.tidy(() => classesOf(tf.cast(targets, 'float32')));
    strata.set(await classes.data().finally(() => classes.dispose()));
  }
  const factors = await weights?.data();
  return strata.map((stratum, row) => (factors?.[row] === 0 ? Number.MAX_VALUE : stratum));
}
