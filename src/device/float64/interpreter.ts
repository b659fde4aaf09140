// Runs kernels in plain JavaScript. Each operation takes a block of the longest loop at a time, so
// that choosing it costs little, and what it reads is still in the cache.
import { ELEMENTWISE, type ElementwiseOp } from '../../compiler/elementwise.js';
import { type Kernel, type Place, type Scalar, scalarsOf } from '../../compiler/kernel.js';
import { type Reduction, sizeOf, withLength } from '../../compiler/node.js';

const BLOCK = 256;

const IDENTITY: Readonly<Record<Reduction, number>> = {
  add: 0,
  mul: 1,
  min: Infinity,
  max: -Infinity,
};

type Block = Float64Array;
type Loop = (count: number, out: Block, a: Block, b: Block, c: Block) => void;

const { sigmoid, softplus } = ELEMENTWISE;

/** An engine inlines only a call that always goes to one function, so common operations have a loop each. */
// biome-ignore format: a table
const LOOPS: Partial<Record<ElementwiseOp, Loop>> = {
  add(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = a[i] + b[i]; },
  sub(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = a[i] - b[i]; },
  mul(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = a[i] * b[i]; },
  div(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = a[i] / b[i]; },
  min(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = Math.min(a[i], b[i]); },
  max(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = Math.max(a[i], b[i]); },
  less(n, out, a, b) { for (let i = 0; i < n; i++) out[i] = Number(a[i] < b[i]); },
  select(n, out, a, b, c) { for (let i = 0; i < n; i++) out[i] = a[i] !== 0 ? b[i] : c[i]; },
  neg(n, out, a) { for (let i = 0; i < n; i++) out[i] = -a[i]; },
  abs(n, out, a) { for (let i = 0; i < n; i++) out[i] = Math.abs(a[i]); },
  exp(n, out, a) { for (let i = 0; i < n; i++) out[i] = Math.exp(a[i]); },
  log1p(n, out, a) { for (let i = 0; i < n; i++) out[i] = Math.log1p(a[i]); },
  sigmoid(n, out, a) { for (let i = 0; i < n; i++) out[i] = sigmoid.evaluate(a[i]); },
  softplus(n, out, a) { for (let i = 0; i < n; i++) out[i] = softplus.evaluate(a[i]); },
};

function loopOf(op: ElementwiseOp): Loop {
  const { evaluate } = ELEMENTWISE[op];
  const general: Loop = (n, out, a, b, c) => {
    for (let i = 0; i < n; i++) out[i] = evaluate(a[i], b[i], c[i]);
  };
  return LOOPS[op] ?? general;
}

/** A part of a kernel's work on the `count` passes of a block. */
type Step = (count: number, buffers: Float64Array[]) => void;

/** A formula has no arrays of indices, so its places have no lookups. */
export function interpret({ shape, outputs }: Kernel): (buffers: Float64Array[]) => void {
  const length = Math.max(...shape);
  const axis = shape.lastIndexOf(length);
  const others = withLength(shape, axis, 1);
  /** Of each loop, at the start of the block. */
  const counters = shape.map(() => 0);
  const startOf = ({ offset, strides }: Place): number =>
    strides.reduce((place, stride, loop) => place + stride * counters[loop], offset);
  const newBlock = (): Block => new Float64Array(Math.min(BLOCK, length));
  const blocks = new Map<Scalar, Block>();
  const steps: Step[] = [];

  for (const scalar of scalarsOf(outputs.map(({ value }) => value))) {
    const out = newBlock();
    blocks.set(scalar, out);
    if (scalar.kind === 'constant') out.fill(scalar.value);
    else if (scalar.kind === 'apply') {
      const loop = loopOf(scalar.op);
      const [a, b = a, c = a] = scalar.args.map((arg) => blocks.get(arg) as Block);
      steps.push((count) => loop(count, out, a, b, c));
    } else {
      const stride = scalar.at.strides[axis];
      steps.push((count, buffers) => {
        const start = startOf(scalar.at);
        if (scalar.kind === 'load')
          return copy(count, buffers[scalar.buffer], start, stride, out, 0, 1);
        for (let i = 0, place = start; i < count; i++, place += stride) {
          out[i] = scalar.kind === 'index' ? place : Number(place >= 0 && place < scalar.length);
        }
      });
    }
  }

  const totals = newBlock();
  for (const { buffer, at, value, reduction } of outputs) {
    const [values, stride] = [blocks.get(value) as Block, at.strides[axis]];
    const combine = reduction && loopOf(reduction);
    steps.push((count, buffers) => {
      const [target, start] = [buffers[buffer], startOf(at)];
      if (reduction && stride === 0) {
        // A block is reduced by itself first, so that the error of a sum hardly grows with its length.
        target[start] = ELEMENTWISE[reduction].evaluate(
          target[start],
          fold(reduction, values, count),
        );
      } else if (combine) {
        copy(count, target, start, stride, totals, 0, 1);
        combine(count, totals, totals, values, values);
        copy(count, totals, 0, 1, target, start, stride);
      } else copy(count, values, 0, 1, target, start, stride);
    });
  }

  return (buffers) => {
    for (const { buffer, reduction } of outputs) {
      if (reduction) buffers[buffer].fill(IDENTITY[reduction]);
    }
    for (let first = 0; first < length; first += BLOCK) {
      for (let pass = 0; pass < sizeOf(others); pass++) {
        for (let loop = shape.length - 1, rest = pass; loop >= 0; loop--) {
          counters[loop] = loop === axis ? first : rest % others[loop];
          rest = Math.floor(rest / others[loop]);
        }
        for (const step of steps) step(Math.min(BLOCK, length - first), buffers);
      }
    }
  };
}

function copy(
  count: number,
  source: Float64Array,
  from: number,
  sourceStride: number,
  target: Float64Array,
  to: number,
  targetStride: number,
): void {
  if (sourceStride === 1 && targetStride === 1 && from >= 0)
    target.set(source.subarray(from, from + count), to);
  else
    for (let i = 0; i < count; i++) target[to + i * targetStride] = source[from + i * sourceStride];
}

function fold(reduction: Reduction, values: Block, count: number): number {
  const { evaluate } = ELEMENTWISE[reduction];
  let total = values[0];
  if (reduction === 'add') for (let i = 1; i < count; i++) total += values[i];
  else for (let i = 1; i < count; i++) total = evaluate(total, values[i]);
  return total;
}
