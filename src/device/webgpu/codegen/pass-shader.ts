// The shader of one pass. A thread reduces its terms in blocks, and a workgroup its threads in a tree.
import type { Kernel } from '../../../compiler/kernel.js';
import { type Reduction, type Shape, sizeOf } from '../../../compiler/node.js';
import { shader, WORKGROUP_SIZE } from '../shader.js';
import type { Binding } from './bindings.js';
import {
  arithmetic,
  IDENTITY,
  type Load,
  literal,
  nameOf,
  placeOf,
  statementsOf,
} from './expressions.js';
import { withFunctions } from './functions.js';
import type { Pass, Tiling, Write } from './passes.js';
import { FIXED_POINT, SCATTER_GIVEN, scatterStatement } from './scatter.js';

/** The root of the most terms that a thread takes, which makes its two running sums equally short. */
const BLOCK = 8;

/** The arrays of a shader, in the order in which they are bound. */
export interface Arrays {
  readonly inputs: readonly Binding[];
  readonly written: readonly number[];
  holdsIntegers(buffer: number): boolean;
}

/** Statements that give the counters of some axes from a count over them all. */
function counters(shape: Shape, axes: readonly number[], count: string): string {
  const statements = axes.map((axis, at) => {
    const inner = sizeOf(axes.slice(at + 1).map((other) => shape[other]));
    return `let i${axis} = i32(${count} / ${inner}${at > 0 ? ` % ${shape[axis]}` : ''});`;
  });
  return statements.join('\n');
}

function loader({ buffers }: Kernel, { inputs, holdsIntegers }: Arrays): Load {
  const homes = new Map<number, { array: string; start: number }>();
  for (const [at, binding] of inputs.entries()) {
    let start = 0;
    for (const buffer of binding.buffers) {
      homes.set(buffer, { array: `in${at}`, start });
      start += buffers[buffer].size;
    }
  }
  return (buffer, place, type) => {
    const { array, start } = homes.get(buffer) as { array: string; start: number };
    // A place may be outside its buffer where a test then discards the value.
    const bits = `${array}[${start} + min(bitcast<u32>(${place}), ${buffers[buffer].size - 1})]`;
    return `${type}(bitcast<${holdsIntegers(buffer) ? 'i32' : 'f32'}>(${bits}))`;
  };
}

/** Runs `body` for each term of a thread, and writes the reductions of its workgroup. */
function reducing(
  shape: Shape,
  { kept, reduced, results, terms, isAlongRows, lanes, span, chunks, workgroups }: Tiling,
  body: string,
  reductions: readonly Write[],
  target: (write: Write) => string,
): string {
  const width = WORKGROUP_SIZE / lanes;
  const each = (statement: (k: number, write: Write) => string): string =>
    reductions.map((write, k) => statement(k, write)).join('\n');
  const start = (name: string): string =>
    each((k, { reduction }) => `var ${name}${k} = ${literal(IDENTITY[reduction as Reduction])};`);
  const fold = (name: string, term: (k: number, write: Write) => string): string =>
    each((k, write) => {
      const total = `${name}${k}`;
      return `${total} = ${arithmetic(write.reduction as Reduction, [total, term(k, write)])};`;
    });
  const share = each((k) => `totals[${k}][local] = total${k};`);
  const tree = `
    ${share}
    for (var half = ${lanes / 2}u; half > 0; half /= 2) {
      workgroupBarrier();
      if (lane < half) {
        ${fold('total', (k) => `totals[${k}][local + half * ${isAlongRows ? 1 : width}]`)}
        ${share}
      }
    }`;
  const blocks = workgroups / chunks;
  return `
    var<workgroup> totals: array<array<f32, ${WORKGROUP_SIZE}>, ${reductions.length}>;
    fn runInGroup(group: u32, local: u32) {
      if (group >= ${workgroups}) { return; }
      let chunk = ${isAlongRows ? `group % ${chunks}` : `group / ${blocks}`};
      let lane = ${isAlongRows ? `local % ${lanes}` : `local / ${width}`};
      let result = ${isAlongRows ? `group / ${chunks} * ${width} + local / ${lanes}` : `group % ${blocks} * ${width} + local % ${width}`};
      ${counters(shape, kept, 'result')}
      ${start('total')}
      let end = select(0, min(${terms}, (chunk + 1) * ${span}), result < ${results});
      var term = chunk * ${span} + lane;
      while (term < end) {
        ${start('block')}
        let stop = min(end, term + ${BLOCK * lanes});
        for (; term < stop; term += ${lanes}) {
          ${counters(shape, reduced, 'term')}
          ${body}
          ${fold('block', (_, { value }) => nameOf(value))}
        }
        ${fold('total', (k) => `block${k}`)}
      }
      ${lanes > 1 ? tree : ''}
      if ((lane == 0) & (result < ${results})) {
        ${each((k, write) => `${target(write)} = total${k};`)}
      }
    }`;
}

export function passShader(
  kernel: Kernel,
  { tiling, writes, scatters }: Pass,
  arrays: Arrays,
): string {
  const { shape, buffers } = kernel;
  const load = loader(kernel, arrays);
  const arrayOf = (buffer: number): string => `out${arrays.written.indexOf(buffer)}`;
  const target = ({ buffer, at, chunkStride }: Write): string =>
    `${arrayOf(buffer)}[${placeOf(at, load)}${chunkStride ? ` + i32(chunk) * ${chunkStride}` : ''}]`;
  const reductions = writes.filter(({ reduction }) => reduction && !scatters);
  const stores = writes
    .filter((write) => !reductions.includes(write))
    .map((write) => {
      const { buffer, at, value } = write;
      return scatters
        ? scatterStatement(arrayOf(buffer), buffers[buffer].size, placeOf(at, load), nameOf(value))
        : `${target(write)} = ${nameOf(value)};`;
    });
  const body = [...statementsOf(writes, load), ...stores].join('\n');
  const code =
    reductions.length > 0
      ? reducing(shape, tiling, body, reductions, target)
      : `fn run(thread: u32) {
          if (thread >= ${sizeOf(shape)}) { return; }
          ${counters(shape, [...shape.keys()], 'thread')}
          ${body}
        }`;
  const type = scatters ? 'atomic<u32>' : 'f32';
  return shader({
    inputs: Object.fromEntries(arrays.inputs.map((_, at) => [`in${at}`, 'u32'])),
    outputs: Object.fromEntries(arrays.written.map((buffer) => [arrayOf(buffer), type])),
    given: scatters ? SCATTER_GIVEN : undefined,
    sharesWork: reductions.length > 0,
    code: withFunctions(scatters ? code + FIXED_POINT : code),
  });
}
