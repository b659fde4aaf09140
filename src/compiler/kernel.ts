// A kernel: one nest of loops, in which scalar expressions are computed and written to arrays.
import { type Algebra, type ElementwiseOp, simplify } from './elementwise.js';
import type { Reduction, Shape, Storage } from './node.js';

/** offset + Σ strides[axis] × counter[axis] + Σ stride × the int32 at a lookup's place */
export interface Place {
  readonly offset: number;
  readonly strides: Shape;
  readonly lookups: readonly Lookup[];
}

export interface Lookup {
  readonly buffer: number;
  readonly at: Place;
  readonly stride: number;
}

/** Operations that a code generator adds of its own, as it expands exp or log. */
export type ScalarOp<Extra extends string = never> = ElementwiseOp | Extra;

export type Scalar<Extra extends string = never> = { readonly id: number } & (
  | { readonly kind: 'constant'; readonly value: number }
  /** Under a `within` that is false, the place may be outside the buffer, and the value is unused. */
  | { readonly kind: 'load'; readonly buffer: number; readonly at: Place }
  /** The place itself, as a number. */
  | { readonly kind: 'index'; readonly at: Place }
  /** Whether 0 ≤ at < length. */
  | { readonly kind: 'within'; readonly at: Place; readonly length: number }
  | {
      readonly kind: 'apply';
      readonly op: ScalarOp<Extra>;
      readonly args: readonly Scalar<Extra>[];
    }
);

export interface Output<Extra extends string = never> {
  readonly buffer: number;
  readonly at: Place;
  readonly value: Scalar<Extra>;
  /** With one, the whole buffer becomes the reduction of the values that land on each entry. */
  readonly reduction?: Reduction;
}

export interface Buffer {
  readonly size: number;
  /** None for the precision in which the program computes. */
  readonly storage?: Storage;
}

/** No buffer is both read and written. Several kernels may each write a part of one. */
export interface Kernel {
  /** The lengths of the loops, outermost first. At least one. */
  readonly shape: Shape;
  readonly buffers: readonly Buffer[];
  readonly outputs: readonly Output[];
}

export function placeKey({ offset, strides, lookups }: Place): string {
  let key = `${offset}:${strides}`;
  for (const { buffer, at, stride } of lookups) key += `+${stride}*${buffer}[${placeKey(at)}]`;
  return key;
}

export function dependsOn({ strides, lookups }: Place, axis: number): boolean {
  return strides[axis] !== 0 || lookups.some(({ at }) => dependsOn(at, axis));
}

/** The scalars that some values need, operands first. */
export function scalarsOf<Extra extends string>(values: readonly Scalar<Extra>[]): Scalar<Extra>[] {
  // Ids count from 0, so an array by id is both the set and its order.
  const found: Scalar<Extra>[] = [];
  for (let at = 0; at < values.length; at++) found[values[at].id] = values[at];
  for (let id = found.length - 1; id >= 0; id--) {
    const scalar = found[id];
    if (scalar?.kind !== 'apply') continue;
    for (let at = 0; at < scalar.args.length; at++) found[scalar.args[at].id] = scalar.args[at];
  }
  return found.filter(Boolean);
}

type Without<T, Key extends PropertyKey> = T extends unknown ? Omit<T, Key> : never;
export type Leaf = Without<Exclude<Scalar, { kind: 'apply' }>, 'id'>;

/** Builds simplified scalars, each once. */
export class Scalars<Extra extends string = never> implements Algebra<Scalar<Extra>> {
  private readonly known = new Map<string, Scalar<Extra>>();

  constant(value: number): Scalar<Extra> {
    return this.add(Object.is(value, -0) ? '-0' : String(value), { kind: 'constant', value });
  }

  leaf(leaf: Leaf): Scalar<Extra> {
    if (leaf.kind === 'constant') return this.constant(leaf.value);
    const detail = leaf.kind === 'load' ? leaf.buffer : leaf.kind === 'within' ? leaf.length : '';
    return this.add(`${leaf.kind} ${detail} ${placeKey(leaf.at)}`, leaf);
  }

  apply(op: ElementwiseOp, args: readonly Scalar<Extra>[]): Scalar<Extra> {
    return simplify<Scalar<Extra>>(this, op, args);
  }

  make(op: ScalarOp<Extra>, args: readonly Scalar<Extra>[]): Scalar<Extra> {
    let key: string = op;
    for (const { id } of args) key += ` ${id}`;
    return this.add(key, { kind: 'apply', op, args });
  }

  valueOf(scalar: Scalar<Extra>): number | undefined {
    return scalar.kind === 'constant' ? scalar.value : undefined;
  }

  operandsOf(scalar: Scalar<Extra>, op: ElementwiseOp): readonly Scalar<Extra>[] | undefined {
    return scalar.kind === 'apply' && scalar.op === op ? scalar.args : undefined;
  }

  /** Copies outputs into this builder, with their leaves and operations made by the given functions. */
  rewrite(
    outputs: readonly Output[],
    leaf: (leaf: Leaf) => Scalar<Extra>,
    apply: (op: ElementwiseOp, args: Scalar<Extra>[]) => Scalar<Extra> = (op, args) =>
      this.apply(op, args),
  ): Output<Extra>[] {
    const copies = new Map<Scalar, Scalar<Extra>>();
    const copyOf = (scalar: Scalar): Scalar<Extra> => copies.get(scalar) as Scalar<Extra>;
    for (const scalar of scalarsOf(outputs.map(({ value }) => value))) {
      copies.set(
        scalar,
        scalar.kind === 'apply' ? apply(scalar.op, scalar.args.map(copyOf)) : leaf(scalar),
      );
    }
    return outputs.map((output) => ({ ...output, value: copyOf(output.value) }));
  }

  private add(key: string, parts: Without<Scalar<Extra>, 'id'>): Scalar<Extra> {
    let scalar = this.known.get(key);
    if (!scalar) {
      scalar = { ...parts, id: this.known.size } as Scalar<Extra>;
      this.known.set(key, scalar);
    }
    return scalar;
  }
}
