// Divides a kernel into dispatches, and each among threads. A pass reduces over one set of axes. An
// output that is not complete after it is left as partial results, which another kernel reduces.
import { type Kernel, type Output, type Place, Scalars } from '../../../compiler/kernel.js';
import { type Shape, sizeOf } from '../../../compiler/node.js';
import { WORKGROUP_SIZE } from '../shader.js';

/** A thread's terms. The most keeps running sums short; the least pays for its workgroup's tree. */
const TERMS = { least: 8, most: 64 };
/** Reductions are shared among more threads until there are about this many. */
const ENOUGH_THREADS = 2 ** 16;
/** This many threads read adjacent entries, 64 bytes, so that their reads coalesce. */
const ADJACENT_READS = 16;
/** Each takes a number a thread of workgroup memory. This is half of what every device has. */
const MAX_REDUCTIONS = 32;
/** A shader counts results, and the terms of each, in 32 bits. */
const MAX_COUNT = 2 ** 30;

/**
 * The terms of each result are cut into `chunks` of `span`, and a chunk is shared by `lanes` threads
 * of one workgroup.
 */
export interface Tiling {
  readonly kept: readonly number[];
  readonly reduced: readonly number[];
  readonly results: number;
  readonly terms: number;
  /** Whether neighbouring threads take neighbouring terms of a result, or neighbouring results. */
  readonly isAlongRows: boolean;
  readonly lanes: number;
  readonly span: number;
  readonly chunks: number;
  readonly workgroups: number;
}

export interface Write extends Output {
  /** What a chunk adds to the place of a partial result. */
  readonly chunkStride?: number;
}

export interface Pass {
  readonly tiling: Tiling;
  /** Partial results go to the buffer after the kernel's last. */
  readonly writes: readonly Write[];
  /** Reduces the partial results. It has the kernel's buffers, and then theirs. */
  readonly finish?: Kernel;
  /** Whether all its writes are scatter-adds. Otherwise none is. */
  readonly scatters: boolean;
}

const lengthOf = (shape: Shape, axes: readonly number[]): number =>
  sizeOf(axes.map((axis) => shape[axis]));

function reducedAxes(shape: Shape, { at, reduction }: Output): number[] {
  return [...shape.keys()].filter((axis) => reduction && shape[axis] > 1 && at.strides[axis] === 0);
}

function tile(shape: Shape, axes: readonly number[]): Tiling {
  const reduced = [...axes];
  while (reduced.length > 1 && lengthOf(shape, reduced) > MAX_COUNT) reduced.shift();
  const kept = [...shape.keys()].filter((axis) => !reduced.includes(axis));
  const [results, terms] = [lengthOf(shape, kept), lengthOf(shape, reduced)];
  if (Math.max(results, terms) > MAX_COUNT) {
    throw new RangeError(
      `An operation on a shape of [${shape}] has more entries than a WebGPU shader can count. ` +
        "Shrink the problem, or use selectBackend('wasm').",
    );
  }
  const isAlongRows =
    reduced.length > 0 && kept.every((axis) => shape[axis] === 1 || axis < Math.max(...reduced));
  const width = isAlongRows ? 1 : Math.min(ADJACENT_READS, 2 ** Math.ceil(Math.log2(results)));
  const usefulLanes = 2 ** Math.floor(Math.log2(Math.max(1, terms / TERMS.least)));
  const lanes = Math.min(WORKGROUP_SIZE / width, usefulLanes);
  const capacity = lanes * TERMS.most;
  // Few enough chunks, where that is possible, for the next pass to be the last.
  const wanted = Math.max(
    TERMS.least,
    (results * terms) / ENOUGH_THREADS,
    terms / capacity / lanes,
  );
  const span = terms <= capacity ? terms : lanes * Math.min(TERMS.most, Math.ceil(wanted));
  const chunks = Math.ceil(terms / span);
  const workgroups = chunks * Math.ceil((results * lanes) / WORKGROUP_SIZE);
  return { kept, reduced, results, terms, isAlongRows, lanes, span, chunks, workgroups };
}

/** A pass in which the outputs that stay incomplete write partial results. */
function reducingPass(kernel: Kernel, tiling: Tiling, outputs: readonly Output[]): Pass {
  const { shape, buffers } = kernel;
  const { kept, results, chunks, isAlongRows } = tiling;
  const partials = buffers.length;
  // Partial results are laid out as the threads that write them.
  const chunkStride = isAlongRows ? 1 : results;
  const strides = shape.map((_, axis) => {
    const inner = kept.filter((other) => other > axis);
    return kept.includes(axis) ? lengthOf(shape, inner) * (isAlongRows ? chunks : 1) : 0;
  });
  const withChunks = (entries: Shape, ofChunk: number): number[] => {
    const own = kept.map((axis) => entries[axis]);
    return isAlongRows ? [...own, ofChunk] : [ofChunk, ...own];
  };
  const scalars = new Scalars();
  const remaining: Output[] = [];
  const writes = outputs.map((output): Write => {
    if (!isPartial(shape, tiling, output)) return output;
    const at: Place = { offset: remaining.length * results * chunks, strides, lookups: [] };
    const source = { ...at, strides: withChunks(strides, chunkStride) };
    remaining.push({
      ...output,
      at: { ...output.at, strides: withChunks(output.at.strides, 0) },
      value: scalars.leaf({ kind: 'load', buffer: partials, at: source }),
    });
    return { ...output, buffer: partials, at, chunkStride };
  });
  const finish = {
    shape: withChunks(shape, chunks),
    buffers: [...buffers, { size: remaining.length * results * chunks }],
    outputs: remaining,
  };
  return { tiling, writes, finish: remaining.length > 0 ? finish : undefined, scatters: false };
}

function isPartial(shape: Shape, { chunks, reduced }: Tiling, output: Output): boolean {
  const { length } = reducedAxes(shape, output);
  return length > 0 && (chunks > 1 || length > reduced.length);
}

/** Runs of outputs that one shader can write. `bindingOf` is equal for those that share a binding. */
function inBatches(
  outputs: readonly Output[],
  maxWritten: number,
  bindingOf: (output: Output) => number,
): Output[][] {
  const batches: Output[][] = [];
  for (const output of outputs) {
    const joined = [...(batches[batches.length - 1] ?? []), output];
    const fits =
      new Set(joined.map(bindingOf)).size <= maxWritten &&
      joined.filter(({ reduction }) => reduction).length <= MAX_REDUCTIONS;
    if (fits && batches.length > 0) batches[batches.length - 1] = joined;
    else batches.push([output]);
  }
  return batches;
}

/** Passes that write at most `maxWritten` buffers each. */
export function passesOf(kernel: Kernel, maxWritten: number): Pass[] {
  const { shape, outputs } = kernel;
  const scattered = outputs.filter(({ at }) => at.lookups.length > 0);
  const others = outputs
    .filter((output) => !scattered.includes(output))
    .map((output) => ({ output, axes: reducedAxes(shape, output) }));
  // An output joins a pass over some of its axes, and one that is not reduced joins any.
  const rank = (axes: readonly number[]): number => axes.length || shape.length + 1;
  const groups: { axes: number[]; members: Output[] }[] = [];
  for (const { output, axes } of others.sort((a, b) => rank(a.axes) - rank(b.axes))) {
    const member = axes.length > 0 ? output : { ...output, reduction: undefined };
    const group = groups.find(
      (group) => axes.length === 0 || group.axes.every((axis) => axes.includes(axis)),
    );
    if (group) group.members.push(member);
    else groups.push({ axes, members: [member] });
  }
  return [
    ...groups.flatMap(({ axes, members }) => {
      const tiling = tile(shape, axes);
      const bindingOf = (output: Output): number =>
        isPartial(shape, tiling, output) ? kernel.buffers.length : output.buffer;
      return inBatches(members, maxWritten, bindingOf).map((batch) =>
        reducingPass(kernel, batch[0].reduction ? tiling : tile(shape, []), batch),
      );
    }),
    ...inBatches(scattered, maxWritten, ({ buffer }) => buffer).map((writes) => ({
      tiling: tile(shape, []),
      writes,
      scatters: true,
    })),
  ];
}
