import type { Graph } from '../../compiler/graph.js';
import type { Node } from '../../compiler/node.js';
import type { Attributes } from '../engine-hooks.js';

/**
 * A tfjs kernel as nodes of a graph. With no result, or a throw, the kernel runs on tfjs, which then
 * raises its own error for operands that do not suit it.
 */
export type Lowering = (
  graph: Graph,
  inputs: Record<string, Node>,
  attrs: Attributes,
) => Node | Node[] | undefined;

export type Lowerings = Readonly<Record<string, Lowering>>;

/** float32 counts exactly up to here. */
export const MAX_EXACT_COUNT = 2 ** 24;

/** An axis that may count from the end, or NaN if there is none such. */
export function axisOf(axis: number, { length }: readonly number[]): number {
  return axis >= -length && axis < length ? (axis + length) % length : NaN;
}

/** Some axes, or all for none. Throws for one that is not there. */
export function axesOf(
  axes: number | number[] | null | undefined,
  shape: readonly number[],
): number[] {
  const listed =
    axes == null ? [...shape.keys()] : [axes].flat().map((axis) => axisOf(axis, shape));
  if (!listed.every(Number.isInteger)) throw new RangeError('There is no such axis.');
  return listed;
}
