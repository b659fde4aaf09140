// A hash of the rows that is the same however they are divided or stored. Checkpoints hold it, so it
// must never change: see docs/model-file.md.
import type { Peers } from '../cluster/peers.js';
import { forEachRow } from '../glm/host-rows.js';
import type { Examples } from './examples.js';

export interface DigestedRows extends Omit<Examples, 'y'> {
  /** For a classifier, each label's place among the labels. */
  readonly y: ArrayLike<number>;
  /** The rows of the ranks before this one. */
  readonly firstRow: number;
}

export async function dataDigest(
  { X, y, weights, offset, firstRow }: DigestedRows,
  peers: Peers,
): Promise<string> {
  // In float32, since the backend decides in which precision a file is read.
  const float = new Float32Array(1);
  const bits = new Int32Array(float.buffer);
  const bitsOf = (value: number): number => {
    float[0] = Math.fround(value) + 0;
    return bits[0];
  };
  const { values } = X;
  let sum = 0;
  forEachRow(X, (row, start, end, columns, origin) => {
    let hash = mix(mix(1, firstRow + row), bitsOf(y[row]));
    hash = mix(mix(hash, bitsOf(weights?.[row] ?? 1)), bitsOf(offset?.[row] ?? 0));
    for (let at = start; at < end; at++) {
      const word = bitsOf(values[at]);
      if (word !== 0) hash = mix(mix(hash, columns[at - origin]), word);
    }
    sum = (sum + hash) | 0;
  });
  const [all] = await peers.totals(sum);
  return (all >>> 0).toString(16).padStart(8, '0');
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 13);
}
