/** WebAssembly's 4 GiB are used up. Another backend may have room. */
export class HeapFullError extends RangeError {}
