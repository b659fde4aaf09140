// Pads and concats make a kernel test its indices. Cutting its loops where a test changes gives
// boxes in which every test is constant, so that the inside of a stencil tests nothing.
import { type Kernel, type Output, type Place, Scalars, scalarsOf } from './kernel.js';
import { type Shape, sizeOf } from './node.js';

/** The counters from `low` up to, but not including, `high`. */
export interface Box {
  readonly low: Shape;
  readonly high: Shape;
}

/** More boxes than this take longer to visit than their tests would. */
const MAX_BOXES = 1024;

export function lengthsOf({ low, high }: Box): number[] {
  return high.map((end, axis) => end - low[axis]);
}

/** The least and the most that a place without lookups comes to in a box. */
function rangeOf({ offset, strides }: Place, { low, high }: Box): [number, number] {
  let [least, most] = [offset, offset];
  for (const [axis, stride] of strides.entries()) {
    const ends = [stride * low[axis], stride * (high[axis] - 1)];
    least += Math.min(...ends);
    most += Math.max(...ends);
  }
  return [least, most];
}

/** Boxes that cover the kernel's loops. */
export function boxesOf({ shape, outputs }: Kernel): Box[] {
  const whole = { low: shape.map(() => 0), high: shape };
  const cuts = shape.map((length) => new Set([0, length]));
  for (const test of scalarsOf(outputs.map(({ value }) => value))) {
    if (test.kind !== 'within' || test.at.lookups.length > 0) continue;
    const sizes = test.at.strides.map(Math.abs);
    const axis = sizes.indexOf(Math.max(...sizes));
    const stride = test.at.strides[axis];
    const others = {
      ...test.at,
      strides: test.at.strides.map((own, at) => (at === axis ? 0 : own)),
    };
    for (const rest of rangeOf(others, whole)) {
      for (const edge of [0, test.length]) {
        // The first counter on the far side of the edge.
        const cut = Math.ceil((edge - 0.5 - rest) / stride);
        if (cut > 0 && cut < shape[axis]) cuts[axis].add(cut);
      }
    }
  }
  if (sizeOf(cuts.map(({ size }) => size - 1)) > MAX_BOXES) return [whole];
  return cuts.reduce<Box[]>(
    (boxes, set) => {
      const edges = [...set].sort((a, b) => a - b);
      return boxes.flatMap(({ low, high }) =>
        edges.slice(1).map((end, at) => ({ low: [...low, edges[at]], high: [...high, end] })),
      );
    },
    [{ low: [], high: [] }],
  );
}

/** The outputs with every test decided, unless one varies inside the box. */
export function specialize(outputs: readonly Output[], box: Box): Output[] | undefined {
  const scalars = new Scalars();
  const copies = scalars.rewrite(outputs, (leaf) => {
    if (leaf.kind !== 'within' || leaf.at.lookups.length > 0) return scalars.leaf(leaf);
    const [least, most] = rangeOf(leaf.at, box);
    if (least >= 0 && most < leaf.length) return scalars.constant(1);
    return most < 0 || least >= leaf.length ? scalars.constant(0) : scalars.leaf(leaf);
  });
  return hasTests(copies) ? undefined : copies;
}

export function hasTests(outputs: readonly Output[]): boolean {
  return scalarsOf(outputs.map(({ value }) => value)).some(({ kind }) => kind === 'within');
}
