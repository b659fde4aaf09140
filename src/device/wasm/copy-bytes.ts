/** Copies all of `source` to the start of `target`, which may be shared memory. */
export function copyBytes(source: ArrayBufferView, target: ArrayBufferView): void {
  const { byteLength } = source;
  const bytes = new Uint8Array(source.buffer, source.byteOffset, byteLength);
  // Into shared memory, `set` goes a byte at a time unless both sides are aligned alike.
  if (globalThis.Buffer && !(target.buffer instanceof ArrayBuffer) && byteLength > 0) {
    globalThis.Buffer.from(target.buffer, target.byteOffset, byteLength).fill(bytes);
  } else {
    new Uint8Array(target.buffer, target.byteOffset, byteLength).set(bytes);
  }
}
