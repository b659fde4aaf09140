/** A 32-bit hash of the numbers' bits, to tell whether the ranks hold the same ones. */
export function fingerprint(numbers: ArrayLike<number>): number {
  const values = numbers instanceof Float64Array ? numbers : Float64Array.from(numbers);
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  let hash = words.length;
  for (let at = 0; at < words.length; at++) {
    hash = Math.imul(hash ^ words[at], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}
