// One loop nest over strided arrays, by the kernel generator: a copy, a function, a sum or a gather.
import type { ElementwiseOp } from '../../../compiler/elementwise.js';
import {
  type Buffer,
  type Kernel,
  type Place,
  type Scalar,
  Scalars,
} from '../../../compiler/kernel.js';
import type { Shape } from '../../../compiler/node.js';
import type { Real } from '../codegen/formats.js';
import { compileKernel, type Launch } from '../codegen/launch.js';
import type { Address } from '../routines.js';
import type { Runtime } from '../runtime.js';

/** Strides count entries, one for each loop. */
export interface Strided {
  readonly address: Address;
  readonly strides: Shape;
  readonly storage?: Real;
  /** int32 indices, which must be in range, into an axis of the array. */
  readonly lookup?: { readonly indices: Strided; readonly stride: number; readonly length: number };
}

/** The operand at an index, or an operation on formulas. */
export type Formula = number | readonly [ElementwiseOp, ...Formula[]];

export interface LoopNest {
  readonly shape: Shape;
  readonly out: Strided;
  readonly operands: readonly (Strided | number)[];
  /** With none, the one operand is copied. */
  readonly formula?: Formula;
  /** Whether `out`, which must then have no gaps, is cleared and added to. */
  readonly sums?: boolean;
  readonly precision?: Real;
}

/** Several times the distinct shapes in a step of a large model. */
const MAX_LAUNCHES = 256;
/** The most recently used last. */
const launches = new WeakMap<Runtime, Map<string, Launch>>();

/** Row-major, and zero along an axis of length 1, so that the array broadcasts. */
export function stridesOf(shape: Shape): number[] {
  const strides = [...shape];
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) {
    strides[axis] = shape[axis] > 1 ? stride : 0;
  }
  return strides;
}

/** The fewest loops that visit the same entries, each with the axis whose strides it takes. */
function mergedLoops(shape: Shape, arrays: readonly Strided[]): { length: number; axis: number }[] {
  const loops: { length: number; axis: number }[] = [];
  for (const [axis, length] of shape.entries()) {
    if (length === 1) continue;
    const outer = loops.at(-1);
    if (outer && arrays.every(({ strides }) => strides[outer.axis] === strides[axis] * length)) {
      loops[loops.length - 1] = { length: outer.length * length, axis };
    } else loops.push({ length, axis });
  }
  return loops.length > 0 ? loops : [{ length: 1, axis: 0 }];
}

function kernelOf({ shape, out, operands, formula, sums }: LoopNest, arrays: Strided[]): Kernel {
  const loops = mergedLoops(shape, arrays);
  const placeOf = ({ strides, lookup }: Strided): Place => ({
    offset: 0,
    strides: loops.map(({ axis }) => strides[axis] ?? 0),
    lookups: (lookup ? [lookup] : []).map(({ indices, stride }) => ({
      buffer: arrays.indexOf(indices),
      at: placeOf(indices),
      stride,
    })),
  });
  const bufferOf = (array: Strided): Buffer => {
    const { strides, lookup, storage = 'float32' } = array;
    const first = 1 + (lookup ? (lookup.length - 1) * lookup.stride : 0);
    return {
      size: shape.reduce((size, length, axis) => size + (length - 1) * strides[axis], first),
      storage: arrays.some((other) => other.lookup?.indices === array) ? 'int32' : storage,
    };
  };
  const scalars = new Scalars();
  const args = operands.map((x) =>
    typeof x === 'number'
      ? scalars.constant(x)
      : scalars.leaf({ kind: 'load', buffer: arrays.indexOf(x), at: placeOf(x) }),
  );
  const scalarOf = (term: Formula): Scalar =>
    typeof term === 'number'
      ? args[term]
      : scalars.apply(term[0], (term.slice(1) as Formula[]).map(scalarOf));
  const value = scalarOf(formula ?? 0);
  return {
    shape: loops.map(({ length }) => length),
    buffers: arrays.map(bufferOf),
    outputs: [{ buffer: 0, at: placeOf(out), value, reduction: sums ? 'add' : undefined }],
  };
}

function keyOf(array: Strided | number): string {
  if (typeof array === 'number') return String(array);
  const { strides, storage, lookup } = array;
  return `[${strides} ${storage} ${lookup && [keyOf(lookup.indices), lookup.stride, lookup.length]}]`;
}

export function runLoopNest(runtime: Runtime, nest: LoopNest): void {
  const { shape, out, operands, formula, sums, precision = 'float32' } = nest;
  const arrays = [out, ...operands].flatMap((x) =>
    typeof x === 'number' ? [] : x.lookup ? [x, x.lookup.indices] : [x],
  );
  const key = `${shape} ${formula} ${sums} ${precision} ${[out, ...operands].map(keyOf)}`;
  const known = launches.get(runtime) ?? new Map<string, Launch>();
  const launch = known.get(key) ?? compileKernel(runtime, kernelOf(nest, arrays), precision);
  known.delete(key);
  launches.set(runtime, known.set(key, launch));
  if (known.size > MAX_LAUNCHES) known.delete(known.keys().next().value as string);
  launch(arrays.map(({ address }) => address));
}
