// Makes one rank's rows fit for a fit with the others.
import type { Ranks } from '../cluster/ranks.js';
import type { Device } from '../device/contract.js';
import type { Design } from '../glm/data.js';
import { hostDesign } from '../glm/host-rows.js';
import type { EstimatorOptions } from './options.js';

/** What the ranks' estimators must agree on, beside their labels. */
export async function agreedOptions<V>(
  ranks: Ranks,
  design: Design<V>,
  options: EstimatorOptions<V>,
): Promise<EstimatorOptions<V>> {
  const { sampleWeight, offset, precision = 'auto' } = options;
  const own = { rows: design.rows, precision, sampleWeight: !!sampleWeight, offset: !!offset };
  const all = await ranks.gather(own);
  for (const name of ['sampleWeight', 'offset'] as const) {
    const [has, lacks] = [true, false].map((is) =>
      all.findIndex((other) => other.rows > 0 && other[name] === is),
    );
    if (has < 0 || lacks < 0) continue;
    throw new RangeError(
      `Rank ${has} gives '${name}', but rank ${lacks} does not. Give it on every rank that has rows.`,
    );
  }
  const precisions = all.filter(({ rows }) => rows > 0).map((other) => other.precision);
  const isAlike = precisions.every((other) => other === precisions[0]);
  const agreed = { ...options, precision: isAlike ? precisions[0] : 'auto' };
  if (design.rows > 0) return agreed;
  const hasOffset = all.some((other) => other.rows > 0 && other.offset);
  return { ...agreed, sampleWeight: [0], offset: hasOffset ? [0] : undefined };
}

/** A rank with no rows gets one of zeros, which has no weight, so that nothing else need know. */
export function withOneRow<V>(design: Design<V>, device: Device<V>): Design<V> {
  if (design.rows > 0) return design;
  const row = { rows: 1, columns: design.columns, values: new Float64Array(design.columns) };
  return design.cached('one row', () => hostDesign(row, device));
}
