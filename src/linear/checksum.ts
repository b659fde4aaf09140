/** 32-bit FNV-1a of what a model file says, whatever its spacing, key order or spelling of numbers. */
export function checksum(header: object, weights: ArrayLike<number>): string {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(canonical(header))) hash = mix(hash, byte);
  const bytes = new DataView(new ArrayBuffer(8));
  for (let index = 0; index < weights.length; index++) {
    // Adding 0 turns −0 into 0, as writing JSON does.
    bytes.setFloat64(0, weights[index] + 0, true);
    for (let byte = 0; byte < 8; byte++) hash = mix(hash, bytes.getUint8(byte));
  }
  return (hash >>> 0).toString(16).padStart(8, '0');
}

function mix(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

/** JSON with sorted keys and no spaces. */
function canonical(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join(',')}]`;
  const members = Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, member]) => `${JSON.stringify(key)}:${canonical(member)}`);
  return `{${members.join(',')}}`;
}
