// Slices, pads, transposes, broadcasts and reshapes move no data inside a kernel: each turns the
// index of its result into an index of its operand. An index is affine in the kernel's loops.
import type { Node, Shape } from './node.js';

/** A whole number below `extent`: a loop's counter, or an entry of an array of indices. */
export interface Variable {
  readonly id: number;
  readonly extent: number;
  /** A loop that has been split in two counts outer × inner.extent + inner. */
  parts?: readonly [outer: Variable, inner: Variable];
  readonly lookup?: { readonly indices: Node; readonly at: Index };
}

export type Term = readonly [variable: Variable, stride: number];

/** offset + Σ stride × variable */
export interface Index {
  readonly offset: number;
  readonly terms: readonly Term[];
}

export const ZERO: Index = { offset: 0, terms: [] };

let nextId = 0;

export function variable(extent: number, lookup?: Variable['lookup']): Variable {
  return { id: nextId++, extent, lookup };
}

export function indexOf(counter: Variable): Index {
  return counter.extent === 1 ? ZERO : { offset: 0, terms: [[counter, 1]] };
}

/** index × factor + shift */
export function affine({ offset, terms }: Index, factor: number, shift = 0): Index {
  return {
    offset: offset * factor + shift,
    terms: factor === 1 ? terms : terms.map(([counter, stride]) => [counter, stride * factor]),
  };
}

/** The terms in loops that have not been split, each once and in a fixed order. */
export function leafTerms({ terms }: Index): readonly Term[] {
  if (terms.length === 0 || (terms.length === 1 && !terms[0][0].parts && terms[0][1] !== 0))
    return terms;
  const strides = new Map<Variable, number>();
  const add = (counter: Variable, stride: number): void => {
    if (!counter.parts) {
      strides.set(counter, (strides.get(counter) ?? 0) + stride);
      return;
    }
    add(counter.parts[0], stride * counter.parts[1].extent);
    add(counter.parts[1], stride);
  };
  for (const [counter, stride] of terms) add(counter, stride);
  return [...strides].filter(([, stride]) => stride !== 0).sort(([a], [b]) => a.id - b.id);
}

export function keyOf(index: Index): string {
  let key = String(index.offset);
  for (const [{ id }, stride] of leafTerms(index)) key += ` ${id}*${stride}`;
  return key;
}

/** The place of an entry in a row-major array. Axes of length 1 are left out, as in broadcasting. */
export function flatten(index: readonly Index[], shape: Shape): Index {
  const terms: Term[] = [];
  let offset = 0;
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) {
    if (shape[axis] === 1) continue;
    offset += index[axis].offset * stride;
    for (const [counter, own] of index[axis].terms) terms.push([counter, own * stride]);
  }
  return { offset, terms };
}

/** The inverse of `flatten`, if it is affine once loops have been split to suit. */
export function unflatten(place: Index, shape: Shape): Index[] | undefined {
  const index = shape.map(() => ZERO);
  const first = shape.findIndex((length) => length > 1);
  let rest = place;
  for (let axis = shape.length - 1; axis > first; axis--) {
    if (shape[axis] === 1) continue;
    const division = divide(rest, shape[axis]);
    if (!division) return undefined;
    [rest, index[axis]] = division;
  }
  if (first >= 0) index[first] = rest;
  return index;
}

function divide(place: Index, length: number): [quotient: Index, remainder: Index] | undefined {
  for (const [counter, stride] of leafTerms(place)) {
    const inner = length / Math.abs(stride);
    const straddles = inner > 1 && inner < counter.extent && !counter.lookup;
    if (straddles && Number.isInteger(inner) && counter.extent % inner === 0) {
      counter.parts = [variable(counter.extent / inner), variable(inner)];
    }
  }
  const terms = leafTerms(place);
  const low = terms.filter(([, stride]) => stride % length !== 0);
  let [least, most] = [place.offset, place.offset];
  for (const [{ extent }, stride] of low) {
    least += Math.min(0, stride * (extent - 1));
    most += Math.max(0, stride * (extent - 1));
  }
  const carry = Math.floor(least / length);
  if (Math.floor(most / length) !== carry) return undefined;
  const high = terms.filter(([, stride]) => stride % length === 0);
  return [
    { offset: carry, terms: high.map(([counter, stride]) => [counter, stride / length]) },
    { offset: place.offset - carry * length, terms: low },
  ];
}

/**
 * An index into shape `from`, as one into `to`. Axes are regrouped only where they must be, since an
 * index that a pad has put out of range may not carry into the next axis.
 */
export function reshapeIndex(index: readonly Index[], from: Shape, to: Shape): Index[] | undefined {
  const result: Index[] = [];
  for (let start = 0; result.length < to.length; ) {
    let [end, stop] = [start, result.length + 1];
    let [have, want] = [1, to[result.length]];
    while (have !== want) {
      if (have < want) have *= from[end++];
      else want *= to[stop++];
    }
    const place = flatten(index.slice(start, end), from.slice(start, end));
    const group = unflatten(place, to.slice(result.length, stop));
    if (!group) return undefined;
    result.push(...group);
    start = end;
  }
  return result;
}
