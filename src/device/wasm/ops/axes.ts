/** One loop over two arrays at once, with the stride of each in floats. */
export interface Loop {
  readonly count: number;
  readonly strides: readonly [number, number];
}

/** Row-major strides, lined up with the last of `rank` axes. Zero where the array would repeat. */
export function stridesOf(shape: readonly number[], rank: number = shape.length): number[] {
  const strides = new Array<number>(rank).fill(0);
  let stride = 1;
  for (let back = 1; back <= shape.length; back++) {
    const size = shape[shape.length - back];
    if (size > 1) strides[rank - back] = stride;
    stride *= size;
  }
  return strides;
}

/** The fewest nested loops that visit `shape` in two arrays, the innermost first. */
export function loopsOver(shape: readonly number[], first: number[], second: number[]): Loop[] {
  const loops: Loop[] = [];
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    if (shape[axis] === 1) continue;
    const strides = [first[axis], second[axis]] as const;
    const inner = loops.at(-1);
    if (inner?.strides.every((stride, i) => stride * inner.count === strides[i])) {
      loops[loops.length - 1] = { count: inner.count * shape[axis], strides: inner.strides };
    } else {
      loops.push({ count: shape[axis], strides });
    }
  }
  return loops;
}

export const ONCE: Loop = { count: 1, strides: [0, 0] };

/** Runs nested loops, the innermost listed first, over two addresses. */
export function runLoops(
  loops: readonly Loop[],
  first: number,
  second: number,
  visit: (first: number, second: number) => void,
): void {
  const outer = loops.at(-1);
  if (outer === undefined) {
    visit(first, second);
    return;
  }
  const inner = loops.slice(0, -1);
  for (let i = 0; i < outer.count; i++) {
    runLoops(inner, first + i * outer.strides[0] * 4, second + i * outer.strides[1] * 4, visit);
  }
}
