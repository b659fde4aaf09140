// Runs kernels in plain JavaScript. Each operation takes a block of the loops' passes at a time, so
// that choosing it costs little, and what it reads is still in the cache.
import { ELEMENTWISE, type ElementwiseOp } from '../../compiler/elementwise.js';
import { type Kernel, type Place, type Scalar, scalarsOf } from '../../compiler/kernel.js';
import { type Reduction, type Shape, sizeOf } from '../../compiler/node.js';
import type { Target } from '../../compiler/program.js';

const BLOCK = 256;

const IDENTITY: Readonly<Record<Reduction, number>> = {
  add: 0,
  mul: 1,
  min: Infinity,
  max: -Infinity,
};

export const interpreter: Target<Float64Array> = {
  share: (array) => array,
  free: () => undefined,
  operation(node) {
    throw new Error(`A formula cannot hold a ${node.kind}.`);
  },
  fused: { allocate: (size) => new Float64Array(size), compile, callsProduct: () => false },
};

function compile({ shape, outputs }: Kernel): (buffers: Float64Array[]) => void {
  const passes = sizeOf(shape);
  const length = Math.min(BLOCK, passes);
  const scalars = scalarsOf(outputs.map(({ value }) => value));
  const blocks = scalars.map((scalar) =>
    new Float64Array(length).fill(scalar.kind === 'constant' ? scalar.value : 0),
  );
  const blockOf = (scalar: Scalar): Float64Array => blocks[scalars.indexOf(scalar)];
  const operands = scalars.map((scalar) =>
    scalar.kind === 'apply' ? scalar.args.map(blockOf) : [],
  );
  const results = outputs.map(({ value }) => blockOf(value));
  const places = new Int32Array(length);

  return (buffers) => {
    for (const { buffer, reduction } of outputs) {
      if (reduction) buffers[buffer].fill(IDENTITY[reduction]);
    }
    for (let first = 0; first < passes; first += BLOCK) {
      const count = Math.min(BLOCK, passes - first);
      for (let at = 0; at < scalars.length; at++) {
        const scalar = scalars[at];
        const out = blocks[at];
        if (scalar.kind === 'apply') apply(scalar.op, out, operands[at], count);
        else if (scalar.kind !== 'constant') {
          locate(scalar.at, shape, first, count, places);
          if (scalar.kind === 'load') load(out, buffers[scalar.buffer], places, count);
          else if (scalar.kind === 'index') out.set(places);
          else out.set(places.map((place) => Number(place >= 0 && place < scalar.length)));
        }
      }
      for (const [index, { buffer, at, reduction }] of outputs.entries()) {
        locate(at, shape, first, count, places);
        store(buffers[buffer], places, results[index], count, reduction);
      }
    }
  };
}

/** A place at `count` passes from the `first`. A formula has no arrays of indices to look up. */
function locate(at: Place, shape: Shape, first: number, count: number, out: Int32Array): void {
  const last = shape.length - 1;
  const step = at.strides[last];
  for (let i = 0; i < count; ) {
    let place = at.offset;
    for (let axis = last, rest = first + i; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
      place += at.strides[axis] * (rest % shape[axis]);
    }
    const end = Math.min(count, i + shape[last] - ((first + i) % shape[last]));
    for (; i < end; i++, place += step) out[i] = place;
  }
}

function load(out: Float64Array, buffer: Float64Array, places: Int32Array, count: number): void {
  for (let i = 0; i < count; i++) out[i] = buffer[places[i]];
}

function store(
  buffer: Float64Array,
  places: Int32Array,
  values: Float64Array,
  count: number,
  reduction?: Reduction,
): void {
  if (!reduction) {
    for (let i = 0; i < count; i++) buffer[places[i]] = values[i];
    return;
  }
  const { evaluate } = ELEMENTWISE[reduction];
  // A block's terms are added up first, so that the error of a sum does not grow with its length.
  for (let i = 0; i < count; ) {
    const place = places[i];
    let part = values[i++];
    for (; i < count && places[i] === place; i++) {
      part = reduction === 'add' ? part + values[i] : evaluate(part, values[i]);
    }
    buffer[place] = evaluate(buffer[place], part);
  }
}

/** The common operations have loops of their own: a call through the table costs ten times more. */
function apply(op: ElementwiseOp, out: Float64Array, args: Float64Array[], count: number): void {
  const [a, b = a, c = a] = args;
  const { evaluate } = ELEMENTWISE[op];
  if (op === 'add') for (let i = 0; i < count; i++) out[i] = a[i] + b[i];
  else if (op === 'sub') for (let i = 0; i < count; i++) out[i] = a[i] - b[i];
  else if (op === 'mul') for (let i = 0; i < count; i++) out[i] = a[i] * b[i];
  else if (op === 'div') for (let i = 0; i < count; i++) out[i] = a[i] / b[i];
  else if (op === 'neg') for (let i = 0; i < count; i++) out[i] = -a[i];
  else if (op === 'min') for (let i = 0; i < count; i++) out[i] = Math.min(a[i], b[i]);
  else if (op === 'max') for (let i = 0; i < count; i++) out[i] = Math.max(a[i], b[i]);
  else if (op === 'exp') for (let i = 0; i < count; i++) out[i] = Math.exp(a[i]);
  else for (let i = 0; i < count; i++) out[i] = evaluate(a[i], b[i], c[i]);
}
