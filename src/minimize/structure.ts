import * as tf from '@tensorflow/tfjs';
import { describe } from '../core/option-checks.js';

/** What `minimize` varies: a tensor, or an array or record of tensors. */
export type Variables = tf.Tensor | readonly tf.Tensor[] | { readonly [name: string]: tf.Tensor };

/** `Variables`, or an `interface` of tensors, which TypeScript does not take for a record. */
export type VariablesLike<X> = Variables | (object & { readonly [Name in keyof X]: tf.Tensor });

/** The form of X, with a tensor or one number in the place of each tensor. */
export type Entrywise<X> = X extends tf.Tensor
  ? tf.Tensor
  : { readonly [Name in keyof X]: tf.Tensor | number };

/** Lays the tensors of a structure end to end in one vector, and back. */
export class Structure<X extends VariablesLike<X>> {
  private readonly shapes: number[][];
  private readonly sizes: number[];
  /** The array's indices or the record's keys; none for a lone tensor. */
  private readonly keys?: string[];
  private readonly isArray: boolean;

  constructor(example: X, name: string) {
    this.isArray = Array.isArray(example);
    if (!(example instanceof tf.Tensor)) {
      if (typeof example !== 'object' || example === null || ArrayBuffer.isView(example)) {
        throw new TypeError(
          `${name} must be a tensor, or an array or record of tensors, but got ${describe(example)}. Wrap numbers in tf.tensor().`,
        );
      }
      this.keys = Object.keys(example);
    }
    const tensors = this.list(example, name);
    this.shapes = tensors.map(({ shape }) => [...shape]);
    this.sizes = tensors.map(({ size }) => size);
    if (this.sizes.every((size) => size === 0)) {
      throw new RangeError(`${name} holds no numbers, so there is nothing to vary.`);
    }
  }

  get size(): number {
    return this.sizes.reduce((total, size) => total + size);
  }

  /** Its keys, in order, and shapes, such as `{ weights: [3,2], bias: [2] }`. */
  get form(): string {
    const { keys, shapes } = this;
    if (!keys) return `of shape [${shapes[0]}]`;
    return `{ ${keys.map((key, index) => `${key}: [${shapes[index]}]`).join(', ')} }`;
  }

  /** The tensors of a structure, checked. */
  list(variables: X, name: string): tf.Tensor[] {
    if (!this.keys) return [checkTensor(variables, name, this.shapes?.[0])];
    return this.keys.map((key, index) =>
      checkTensor(
        (variables as Record<string, unknown> | undefined)?.[key],
        this.nameTensor(index, name),
        this.shapes?.[index],
      ),
    );
  }

  /** The numbers of a structure like this one, in which a number may stand for all of a tensor. */
  async read(given: unknown, name: string): Promise<Float64Array> {
    const { keys } = this;
    const isTensor = given instanceof tf.Tensor;
    const extra =
      keys && (isTensor || Object.keys(given as object).some((key) => !keys.includes(key)));
    if (extra) {
      const wanted = this.isArray ? `an array of ${keys.length}` : `{ ${keys.join(', ')} }`;
      throw new TypeError(
        `${name} must have the form of x0, which is ${wanted}, or be one number.`,
      );
    }
    const parts = (keys?.map((key) => (given as Record<string, unknown>)[key]) ?? [given]).map(
      (part, index) =>
        typeof part === 'number'
          ? part
          : checkTensor(part, this.nameTensor(index, name), this.shapes[index]),
    );
    const entries = new Float64Array(this.size);
    let start = 0;
    for (const [index, part] of parts.entries()) {
      if (typeof part === 'number') entries.fill(part, start, start + this.sizes[index]);
      else entries.set(await part.data(), start);
      start += this.sizes[index];
    }
    return entries;
  }

  /** How a caller would write an entry of the joined vector, such as `x.weights[2, 0]`. */
  nameEntry(position: number, name: string): string {
    let [index, offset] = [0, position];
    while (offset >= this.sizes[index]) offset -= this.sizes[index++];
    const shape = this.shapes[index];
    const place = tf.util.indexToLoc(offset, shape.length, tf.util.computeStrides(shape));
    return this.nameTensor(index, name) + (shape.length > 0 ? `[${place.join(', ')}]` : '');
  }

  private nameTensor(index: number, name: string): string {
    if (!this.keys) return name;
    return this.isArray ? `${name}[${this.keys[index]}]` : `${name}.${this.keys[index]}`;
  }

  arrange(tensors: tf.Tensor[]): X {
    if (!this.keys) return tensors[0] as unknown as X;
    const entries = this.keys.map((key, index) => [key, tensors[index]]);
    return this.isArray ? ([...tensors] as unknown as X) : Object.fromEntries(entries);
  }

  /** A new vector of the tensors; a missing one stands for zeros. */
  join(tensors: readonly (tf.Tensor | null | undefined)[]): tf.Tensor {
    return tf.tidy(() => {
      const pieces = this.sizes.flatMap((size, index) => {
        const tensor = tensors[index] ?? tf.fill([size], 0);
        const numbers = tensor.dtype === 'float32' ? tensor : tf.cast(tensor, 'float32');
        return size === 0 ? [] : [tf.reshape(numbers, [size])];
      });
      return pieces.length === 1 ? pieces[0] : tf.concat(pieces);
    });
  }

  /** New tensors cut from a vector. */
  split(vector: tf.Tensor): tf.Tensor[] {
    return tf.tidy(() => {
      let end = 0;
      return this.sizes.map((size, index) => {
        end += size;
        if (size === 0) return tf.zeros(this.shapes[index]);
        const piece = size === vector.size ? vector : tf.slice(vector, end - size, size);
        return tf.reshape(piece, this.shapes[index]);
      });
    });
  }
}

/** Checks for a live, numeric tensor, of the given shape if there is one. */
export function checkTensor(value: unknown, name: string, shape?: number[]): tf.Tensor {
  if (!(value instanceof tf.Tensor)) {
    throw new TypeError(`${name} must be a tensor, but got ${describe(value)}. Use tf.tensor().`);
  }
  if (value.isDisposed) {
    throw new Error(`${name} has been disposed. Keep it alive, outside tf.tidy(), while in use.`);
  }
  if (value.dtype === 'string' || value.dtype === 'complex64') {
    throw new TypeError(`${name} must hold real numbers, but its dtype is ${value.dtype}.`);
  }
  if (shape && !tf.util.arraysEqual(value.shape, shape)) {
    throw new RangeError(`${name} must have shape [${shape}], but has shape [${value.shape}].`);
  }
  return value;
}
