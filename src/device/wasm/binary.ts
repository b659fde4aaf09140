/** A WebAssembly module, as the build scripts embed it. */
export interface EmbeddedBinary {
  readonly base64: string;
  /** The offset of the flags of its memory's limits. */
  readonly memoryFlags: number;
}

const SHARED_FLAG = 0b10;

export function decodeBinary(
  { base64, memoryFlags }: EmbeddedBinary,
  sharesMemory: boolean,
): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  if (sharesMemory) bytes[memoryFlags] |= SHARED_FLAG;
  return bytes;
}

export function isShared(memory: WebAssembly.Memory): boolean {
  return typeof SharedArrayBuffer !== 'undefined' && memory.buffer instanceof SharedArrayBuffer;
}
