// The nodes of a tensor graph. All arrays are real, row-major and not empty.
import type { ElementwiseOp } from './elementwise.js';

export type Shape = readonly number[];

/** How an array's entries are held. A kernel converts them as it reads. */
export type Storage = 'float32' | 'float64' | 'int32' | 'bool';

export type Reduction = 'add' | 'mul' | 'min' | 'max';

/** An operation that the compiler calls but cannot see into, such as a convolution. */
export interface Routine {
  readonly name: string;
  /** Equal for routines that compute the same function. */
  readonly key: string;
  /** The time it takes, in additions. */
  readonly work: number;
  /** The transpose of a routine that is linear in its one operand. */
  adjoint?(): Routine;
  /** The same function on the host, where it has a float64 form. */
  inFloat64?(operands: Float64Array[]): Float64Array;
}

export type Operation =
  /** `varies` is false for an array that is expected to be the same from one run to the next.
   * With no `storage`, it is held in the precision in which the program computes. */
  | {
      readonly kind: 'input';
      readonly slot: number;
      readonly storage?: Storage;
      readonly varies: boolean;
    }
  | { readonly kind: 'constant'; readonly value: number }
  /** 0, 1, 2, … */
  | { readonly kind: 'iota' }
  /** Its operands are broadcast, as in NumPy. */
  | { readonly kind: 'map'; readonly op: ElementwiseOp }
  | { readonly kind: 'reshape' | 'broadcast' }
  | { readonly kind: 'permute'; readonly axes: Shape }
  /** Entry i along an axis is the operand's start + i·step. A step may be negative. */
  | { readonly kind: 'slice'; readonly start: Shape; readonly step: Shape }
  | { readonly kind: 'pad'; readonly before: Shape; readonly value: number }
  | { readonly kind: 'concat'; readonly axis: number }
  /** Over the axes where its shape has 1 and the operand's has not. */
  | { readonly kind: 'reduce'; readonly op: Reduction }
  /** The second operand is an int32 input of indices into `axis`. A scatter adds up repeats. */
  | { readonly kind: 'gather'; readonly axis: number }
  | { readonly kind: 'scatter'; readonly axis: number }
  /** [batch, rows, inner] × [batch, inner, columns], where a transposed factor has its last axes swapped. */
  | { readonly kind: 'matmul'; readonly transposeA: boolean; readonly transposeB: boolean }
  | { readonly kind: 'routine'; readonly routine: Routine };

export type Node = Operation & {
  /** Above that of each of its operands. */
  readonly id: number;
  readonly inputs: readonly Node[];
  readonly shape: Shape;
  readonly size: number;
  /** Whether it depends on an input that varies. */
  readonly varies: boolean;
};

export type NodeOf<Kind extends Node['kind']> = Node & { readonly kind: Kind };

export function sizeOf(shape: Shape): number {
  let size = 1;
  for (const length of shape) size *= length;
  return size;
}

export function isSameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

export function withLength(shape: Shape, axis: number, length: number): number[] {
  return shape.map((own, at) => (at === axis ? length : own));
}

/** The node that holds the same entries in the same order. */
export function unreshaped(node: Node): Node {
  return node.kind === 'reshape' ? node.inputs[0] : node;
}

/** All that the outputs need, operands first. Nothing behind a node that is `given` is needed. */
export function dependencies(
  outputs: readonly Node[],
  given: (node: Node) => boolean = (): boolean => false,
): Node[] {
  const found = new Set(outputs);
  found.forEach((node) => {
    if (!given(node)) for (let at = 0; at < node.inputs.length; at++) found.add(node.inputs[at]);
  });
  return [...found].sort((a, b) => a.id - b.id);
}
