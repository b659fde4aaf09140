// How a kernel is run: which loop is vectorised in each box, and how the loops are shared out.
import { ELEMENTWISE } from '../../../compiler/elementwise.js';
import {
  dependsOn,
  type Kernel,
  type Output,
  type Place,
  scalarsOf,
} from '../../../compiler/kernel.js';
import { type Reduction, sizeOf, withLength } from '../../../compiler/node.js';
import { type Box, boxesOf, hasTests, lengthsOf, specialize } from '../../../compiler/regions.js';
import { split } from '../partition.js';
import type { Format } from './formats.js';
import { BLOCK, type Body } from './loops.js';

/** In additions: an access of adjacent entries, one for each lane apart, and an innermost loop's start and end. */
const COST = { access: 2, lane: 3, loop: 8, total: 10 };
/** A box with less of the kernel's passes than this share, or this number, is not worth code of its own. */
const SPECIALIZED = { share: 1 / 128, passes: 16 };
/** A sum of up to this many terms is as accurate in float32 as the terms are. */
const SHORT_SUM = 32;
/** Four tasks for each of up to four threads. */
const MAX_TASKS = 16;
/** Clearing an entry of a task's own totals and adding it to the others', in additions. */
const COST_OF_TOTAL = 16;

/** A buffer that values are reduced into. */
export interface Accumulator {
  readonly buffer: number;
  readonly reduction: Reduction;
  /** Arrays of float64 totals that stand in for it: one for each task, one for all, or none. */
  readonly copies: number;
}

export interface Layout {
  readonly bodies: readonly Pick<Body, 'outputs' | 'vectorAxis'>[];
  /** Each task's boxes, with the body that runs each. Tasks write different entries. */
  readonly tasks: readonly (readonly (Box & { body: number })[])[];
  readonly accumulators: readonly Accumulator[];
  /** The time for a launch, in additions of a vector. */
  readonly work: number;
}

/** The cost of a pass over a box with this axis vectorised, or none. */
function costOf(outputs: readonly Output[], box: Box, lanes: number, axis?: number): number {
  const access = (at: Place): number => {
    if (axis === undefined) return COST.access;
    if (!dependsOn(at, axis)) return 0;
    return at.strides[axis] === 1 && !at.lookups.some(({ at }) => dependsOn(at, axis))
      ? COST.access
      : lanes * COST.lane;
  };
  let [pass, loop] = [0, COST.loop];
  for (const scalar of scalarsOf(outputs.map(({ value }) => value))) {
    if (scalar.kind === 'apply') pass += ELEMENTWISE[scalar.op].cost;
    else if (scalar.kind !== 'constant') pass += access(scalar.at);
  }
  for (const { at, reduction } of outputs) {
    pass += reduction ? 1 + 2 * access(at) : access(at);
    if (reduction && access(at) === 0) loop += COST.total;
  }
  if (axis === undefined) return pass;
  const length = box.high[axis] - box.low[axis];
  const passes = Math.floor(length / lanes) + (length % lanes);
  return (passes * pass + Math.ceil(length / BLOCK) * loop) / length;
}

function bestVectorAxis(outputs: readonly Output[], box: Box, lanes: number): number | undefined {
  const axes = lengthsOf(box).flatMap((length, axis) => (length >= lanes ? [axis] : []));
  if (axes.length < 2) return axes[0];
  const costs = axes.map((axis) => costOf(outputs, box, lanes, axis));
  return axes[costs.lastIndexOf(Math.min(...costs))];
}

const isSharedAlong = (axis: number, { at, reduction }: Output): boolean =>
  reduction !== undefined && at.strides[axis] === 0;

/** The loop whose range is cut into tasks, and the cuts. They depend on sizes alone, and so do sums. */
function partition(
  kernel: Kernel,
  work: number,
): { axis: number; parts: ReturnType<typeof split> } {
  const options = kernel.shape.map((length, axis) => {
    const shared = kernel.outputs.filter((output) => isSharedAlong(axis, output));
    const totals = shared.reduce((sum, { buffer }) => sum + kernel.buffers[buffer].size, 0);
    const maxParts = Math.min(MAX_TASKS, Math.floor(work / (2 * COST_OF_TOTAL * totals + 1)));
    // Tasks should not share cache lines, nor cut short the loop that is likely to be innermost.
    const multiple = axis === kernel.shape.length - 1 ? BLOCK : length >= 16 * MAX_TASKS ? 16 : 1;
    return { axis, parts: split(length, work, { multiple, maxParts }) };
  });
  return options.reduce((best, option) =>
    option.parts.length > 2 * best.parts.length ||
    (best.parts.length === 1 && option.parts.length > 1)
      ? option
      : best,
  );
}

export function layOut(kernel: Kernel, { lanes, name }: Format): Layout {
  const { shape, outputs, buffers } = kernel;
  const passes = sizeOf(shape);
  const bodies: Layout['bodies'][number][] = [];
  let general: number | undefined;
  const generalBody = (): number => {
    general ??= bodies.push({ outputs }) - 1;
    return general;
  };
  const isTested = hasTests(outputs);
  let work = 0;
  const whole = { low: shape.map(() => 0), high: shape };
  const regions = (isTested ? boxesOf(kernel) : [whole]).map((box) => {
    const size = sizeOf(lengthsOf(box));
    const isLarge = size >= Math.max(SPECIALIZED.share * passes, SPECIALIZED.passes);
    const own = isLarge ? (isTested ? specialize(outputs, box) : outputs) : undefined;
    const vectorAxis = own && bestVectorAxis(own, box, lanes);
    work += size * (isLarge ? costOf(own ?? outputs, box, lanes, vectorAxis) : 0);
    if (!own || vectorAxis === undefined) return { box };
    return { box, vectorAxis, body: bodies.push({ outputs: own, vectorAxis }) - 1 };
  });

  const { axis, parts } = partition(kernel, work);
  const tasks = parts.map(([start, count]) =>
    regions.flatMap(({ box, vectorAxis, body }) => {
      const low = withLength(box.low, axis, Math.max(box.low[axis], start));
      const high = withLength(box.high, axis, Math.min(box.high[axis], start + count));
      if (low[axis] >= high[axis]) return [];
      if (body === undefined) return [{ low, high, body: generalBody() }];
      const cut = high[vectorAxis] - ((high[vectorAxis] - low[vectorAxis]) % lanes);
      return [
        ...(cut > low[vectorAxis] ? [{ low, high: withLength(high, vectorAxis, cut), body }] : []),
        ...(cut < high[vectorAxis]
          ? [{ low: withLength(low, vectorAxis, cut), high, body: generalBody() }]
          : []),
      ];
    }),
  );

  const accumulators = outputs.flatMap((output) => {
    const { buffer, reduction, at } = output;
    if (!reduction) return [];
    // The terms of a scatter may crowd on a few entries.
    const isLong = passes > (at.lookups.length > 0 ? 1 : SHORT_SUM) * buffers[buffer].size;
    const isWide = name === 'float32' && isLong && (reduction === 'add' || reduction === 'mul');
    const copies = isSharedAlong(axis, output) && tasks.length > 1 ? tasks.length : Number(isWide);
    return [{ buffer, reduction, copies }];
  });
  return { bodies, tasks, accumulators, work };
}
