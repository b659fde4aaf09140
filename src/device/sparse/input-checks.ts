/** A plain or typed array of whole numbers. */
export type Indices = ArrayLike<number> | BigInt64Array | BigUint64Array;

/** Names an entry of one of the caller's arrays, as the subject of a sentence. */
type Locate = (entry: number) => string;

export const MAX_SIZE: number = 2 ** 31 - 2;

/** The checks that every way of making a `SparseMatrix` shares. Their errors name the method. */
export class InputChecks {
  constructor(private readonly method: string) {}

  malformed(problem: string): RangeError {
    return new RangeError(`SparseMatrix.${this.method}: ${problem}`);
  }

  mistyped(problem: string): TypeError {
    return new TypeError(`SparseMatrix.${this.method}: ${problem}`);
  }

  object(expected: string, input: unknown): void {
    if (typeof input === 'object' && input !== null && !Array.isArray(input)) return;
    throw this.mistyped(`expected ${expected}, not ${show(input)}.`);
  }

  size(name: string, size: number): number {
    if (Number.isInteger(size) && size >= 0 && size <= MAX_SIZE) return size;
    throw this.malformed(`${name} is ${show(size)}. Give a whole number from 0 to ${MAX_SIZE}.`);
  }

  array(name: string, array: unknown): ArrayLike<unknown> {
    if (array instanceof BigInt64Array || array instanceof BigUint64Array) {
      const numbers = new Float64Array(array.length);
      for (let at = 0; at < array.length; at++) numbers[at] = Number(array[at]);
      return numbers;
    }
    if (Array.isArray(array) || (ArrayBuffer.isView(array) && 'length' in array)) {
      return array as ArrayLike<unknown>;
    }
    throw this.mistyped(
      `${name} is ${show(array)}. Give a plain or typed array; for a tensor, await its data().`,
    );
  }

  /** An array with one index for each of the values. */
  indexArray(name: string, array: unknown, values: ArrayLike<unknown>): ArrayLike<unknown> {
    const indices = this.array(name, array);
    if (indices.length === values.length) return indices;
    throw this.malformed(
      `${name} has length ${indices.length} and values has length ${values.length}. Give one ` +
        'index for each value.',
    );
  }

  /** Checks indices along an axis of this size, and copies them to `out` from `start` on. */
  copyIndices(
    indices: ArrayLike<unknown>,
    [axis, size]: readonly ['rows' | 'columns', number],
    locate: Locate,
    out: Int32Array = new Int32Array(indices.length),
    start: number = 0,
  ): Int32Array {
    const areIndices = (part: Int32Array): boolean => allWithin(part, -1, size - 1);
    if (indices instanceof Int32Array && copyIf(areIndices, indices, out, start)) return out;
    for (let entry = 0; entry < indices.length; entry++) {
      const index = indices[entry];
      if (!isInt32(index) || index < 0 || index >= size) {
        throw this.malformed(
          `${locate(entry)} is ${show(index)}, but must be a whole number, at least 0 and below ` +
            `${axis} (${size}). ${indexRemedy(index, axis, size)}`,
        );
      }
      out[start + entry] = index;
    }
    return out;
  }

  /** Checks values, and copies them to `out` from `start` on. */
  copyValues(
    values: ArrayLike<unknown>,
    locate: Locate,
    out: Float32Array = new Float32Array(values.length),
    start: number = 0,
  ): Float32Array {
    if (values instanceof Float32Array && copyIf(allFinite, values, out, start)) return out;
    for (let entry = 0; entry < values.length; entry++) {
      const value = values[entry];
      if (typeof value !== 'number' || !Number.isFinite(Math.fround(value))) {
        const problem = Number.isFinite(value)
          ? "beyond float32's range of ±3.4e38. Rescale the data."
          : 'but must be a finite number. Replace the entry, or leave it out.';
        throw this.malformed(`${locate(entry)} is ${show(value)}, ${problem}`);
      }
      out[start + entry] = value;
    }
    return out;
  }
}

/** Words that stay in the cache from their copy to their check. */
const CHUNK = 2 ** 15;

/** Copies to `out` from `start` on, until a chunk fails its check. */
function copyIf<T extends Int32Array | Float32Array>(
  isValid: (chunk: T) => boolean,
  source: T,
  out: T,
  start: number,
): boolean {
  for (let at = 0; at < source.length; at += CHUNK) {
    const chunk = source.length > CHUNK ? (source.subarray(at, at + CHUNK) as T) : source;
    out.set(chunk, start + at);
    if (!isValid(chunk)) return false;
  }
  return true;
}

/** Words a call: V8 optimizes a function that is called often sooner than one long loop. */
const BLOCK = 4096;

/** Whether every word, masked, is from 0 to `last`. It gathers sign bits, and so needs no branch. */
function allWithin(words: Int32Array, mask: number, last: number): boolean {
  let signs = 0;
  let at = 0;
  for (; at + BLOCK <= words.length; at += BLOCK) signs |= signsOfBlock(words, at, mask, last);
  for (; at < words.length; at++) signs |= (words[at] & mask) | (last - (words[at] & mask));
  return signs >= 0;
}

function signsOfBlock(words: Int32Array, start: number, mask: number, last: number): number {
  let signs = 0;
  for (let at = start; at < start + BLOCK; at += 4) {
    const a = words[at] & mask;
    const b = words[at + 1] & mask;
    const c = words[at + 2] & mask;
    const d = words[at + 3] & mask;
    signs |= a | b | c | d | (last - a) | (last - b) | (last - c) | (last - d);
  }
  return signs;
}

function allFinite({ buffer, byteOffset, length }: Float32Array): boolean {
  const exponent = 0x7f800000;
  return allWithin(new Int32Array(buffer, byteOffset, length), exponent, exponent - 1);
}

function indexRemedy(index: unknown, axis: string, size: number): string {
  if (typeof index !== 'number' || !Number.isInteger(index)) {
    return 'Check that these are the indices, as numbers, and not the values.';
  }
  if (index < 0) return `If it is a hash, make it unsigned first: (hash >>> 0) % ${axis}.`;
  if (size === MAX_SIZE && index > size) return `If it is a hash, reduce it first: hash % ${axis}.`;
  if (index === size) return 'If the indices are one-based, subtract 1 from each.';
  return `Raise ${axis}, or correct the index.`;
}

/** Tested before the copy, which would wrap 2³² + 1 to a plausible 1. */
export function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

export function show(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 40))}`;
  if (typeof value === 'bigint') return `the bigint ${value}`;
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
