import { expect, it } from 'vitest';
import { Ranks } from '../../src/cluster/ranks.js';
import { areaUnderRoc } from '../../src/linear/roc-area.js';
import { onRanks } from '../cluster/support.js';
import { uniform } from '../fixtures/numbers.js';

function byPairs(rows) {
  const [positives, negatives] = [true, false].map((is) => rows.filter((row) => row.is === is));
  let wins = 0;
  for (const p of positives)
    for (const n of negatives) wins += (Math.sign(p.margin - n.margin) + 1) / 2;
  return wins / positives.length / negatives.length;
}

it.each([
  ['distinct margins', 0.5, (z) => z],
  ['ties', 0.5, Math.round],
  ['few positives', 0.05, (z) => z],
  ['few negatives', 0.95, (z) => z ** 9],
])(
  'is exact over ranks, or with few thresholds within its bound, for %s',
  async (_, share, shape) => {
    const random = uniform(5);
    const rows = Array.from({ length: 1000 }, () => {
      const is = random() < share;
      return { is, margin: shape(4 * random() + Number(is)) };
    });
    const parts = [rows.slice(0, 100), [], rows.slice(100)];
    for (const [most, error] of [
      [1000, 1e-12],
      [60, share === 0.5 ? 3 / 120 : 1e-12],
    ]) {
      const areas = await onRanks(3, (cluster) => {
        const own = parts[cluster.rank];
        const data = {
          rows: [...own.keys()],
          margins: Float64Array.from(own, ({ margin }) => margin),
          isPositive: (row) => own[row].is,
          weightOf: () => 1,
        };
        return Ranks.run(cluster, {}, (ranks) => areaUnderRoc(data, ranks, most));
      });
      for (const area of areas) expect(Math.abs(area - byPairs(rows))).toBeLessThan(error);
    }
  },
);
