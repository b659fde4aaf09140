// GLSL for the place in an operand of an entry of a result.
import { type Shape, sizeOf } from '../../compiler/node.js';

/** Names a whole number in a shader. */
export type Integer = (value: number) => string;

export const stridesOf = (shape: Shape): number[] =>
  shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));

/** Σ coordinate × stride, for entry `index` of a row-major array of this shape. */
export function strided(index: string, shape: Shape, strides: Shape, integer: Integer): string {
  // Axes that lie one after another in the operand too are one axis.
  const axes: { length: number; stride: number }[] = [];
  for (const [axis, length] of shape.entries()) {
    if (length === 1) continue;
    const outer = axes.at(-1)?.stride === length * strides[axis] ? axes.pop() : undefined;
    axes.push({ length: length * (outer?.length ?? 1), stride: strides[axis] });
  }
  const inner = stridesOf(axes.map(({ length }) => length));
  const terms = axes.flatMap(({ length, stride }, axis) => {
    if (stride === 0) return [];
    const over = inner[axis] === 1 ? '' : ` / ${integer(inner[axis])}`;
    const modulo = axis === 0 ? '' : ` % ${integer(length)}`;
    return [index + over + modulo + (stride === 1 ? '' : ` * ${integer(stride)}`)];
  });
  return terms.join(' + ') || '0';
}
