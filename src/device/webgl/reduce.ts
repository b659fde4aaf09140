import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { foldsToOne } from '../reference/folding.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import {
  BLOCK,
  decodeSum,
  encodeSum,
  FLOATS_A_SUM,
  firstPass,
  LATER_PASS,
  SUMS_A_DRAW,
} from './reduce-shaders.js';
import type { Renderer, Surface } from './renderer.js';
import { maxTextureSide } from './requirements.js';

type TensorSum = Sum<tf.Tensor>;

/** How one pass lays out the partial sums of `terms` terms. */
type Layout = Record<'terms' | 'parts' | 'resultWidth' | 'rowsASum', number>;

/** Sums of one length, and the vectors that they read. */
interface Draw {
  readonly sums: TensorSum[];
  readonly vectors: tf.Tensor[];
}

export function reduce(renderer: Renderer, sums: readonly TensorSum[]): Reading {
  const groups = groupsOf(sums).map((group) => drawsOf(group, renderer.maxInputs));
  const ordered = groups.flat().flatMap((draw) => draw.sums);
  if (ordered.length === 0) return finishedReading(sums.map(() => 0));
  const totals = untaped(() => {
    // tfjs compiles a shader for each shape that it reads, so keep the shapes few.
    const target = renderer.texels(1, 2 ** foldsToOne(ordered.length));
    const vectors = new Set(ordered.flatMap(factorsOf));
    const surfaces = new Map([...vectors].map((vector) => [vector, renderer.input(vector)]));
    for (const draws of groups) {
      untaped(() => addUp(renderer, draws, surfaces, target, ordered.indexOf(draws[0].sums[0])));
    }
    return target.tensor;
  });
  const rows = sums.map((sum) => ordered.indexOf(sum));
  return tensorReading(totals, (data) =>
    rows.map((row) => (row < 0 ? 0 : decodeSum(data.subarray(row * FLOATS_A_SUM)))),
  );
}

function factorsOf(sum: TensorSum): tf.Tensor[] {
  return sum.kind === 'total' ? [sum.a] : [sum.a, sum.b];
}

/** The distinct sums that have terms, in groups of one length whose partial sums fit a texture. */
function groupsOf(sums: readonly TensorSum[]): TensorSum[][] {
  const groups: TensorSum[][] = [];
  for (const sum of new Set(sums)) {
    const { size } = sum.a;
    if (size === 0) continue;
    const room = Math.floor(maxTextureSide() / layoutFor(size).rowsASum);
    const group = groups.find((members) => members[0].a.size === size && members.length < room);
    if (group) group.push(sum);
    else groups.push([sum]);
  }
  return groups;
}

/** Each draw takes first the sums whose vectors it has already, or shares with most other sums. */
function drawsOf(group: TensorSum[], maxInputs: number): Draw[] {
  const waiting = new Map(group.map((sum) => [sum, [...new Set(factorsOf(sum))]]));
  const uses = new Map<tf.Tensor, number>();
  for (const vector of [...waiting.values()].flat()) uses.set(vector, 1 + (uses.get(vector) ?? 0));

  function cheapest(bound: ReadonlySet<tf.Tensor>): TensorSum | undefined {
    let best: TensorSum | undefined;
    let least = Infinity;
    for (const [sum, vectors] of waiting) {
      const added = vectors.filter((vector) => !bound.has(vector));
      if (added.length === 0) return sum;
      const cost = added.reduce((total, vector) => total + 1 / (uses.get(vector) as number), 0);
      if (cost < least && bound.size + added.length <= maxInputs) [best, least] = [sum, cost];
    }
    return best;
  }

  const draws: Draw[] = [];
  while (waiting.size > 0) {
    const sums: TensorSum[] = [];
    const bound = new Set<tf.Tensor>();
    for (let sum = cheapest(bound); sum && sums.length < SUMS_A_DRAW; sum = cheapest(bound)) {
      waiting.delete(sum);
      sums.push(sum);
      for (const vector of factorsOf(sum)) bound.add(vector);
    }
    draws.push({ sums, vectors: [...bound] });
  }
  return draws;
}

function layoutFor(terms: number): Layout {
  const parts = Math.ceil(terms / BLOCK);
  // GPUs shade texels in small squares, so a single long row would leave half of each idle.
  const rowsASum = Math.max(Math.ceil(parts / maxTextureSide()), Math.min(parts, 2));
  return { terms, parts, resultWidth: Math.ceil(parts / rowsASum), rowsASum };
}

/** The draws of the first pass, then one a pass for the whole group, ending in `totals` from `totalsRow` on. */
function addUp(
  renderer: Renderer,
  draws: Draw[],
  surfaces: ReadonlyMap<tf.Tensor, Surface>,
  totals: Surface,
  totalsRow: number,
): void {
  const group = draws.flatMap(({ sums }) => sums);
  const targetFor = ({ parts, resultWidth, rowsASum }: Layout): [Surface, number] =>
    parts === 1 ? [totals, totalsRow] : [renderer.texels(resultWidth, group.length * rowsASum), 0];

  let layout = layoutFor(group[0].a.size);
  let [target, start] = targetFor(layout);
  let firstRow = start;
  for (const { sums, vectors } of draws) {
    // Few sizes of shader serve every draw. Their spare inputs repeat the first.
    const units = [2, 8].find((size) => size >= vectors.length) ?? renderer.maxInputs;
    const shader = firstPass(units);
    const inputs = shader.inputs.map((_, at) => surfaces.get(vectors[at] ?? vectors[0]) as Surface);
    const codes = Int32Array.from(sums, (sum) =>
      encodeSum(
        sum.kind,
        factorsOf(sum).map((vector) => vectors.indexOf(vector)),
      ),
    );
    const rows = sums.length * layout.rowsASum;
    renderer.draw(target, [firstRow, rows], shader, inputs, { ...layout, firstRow, sums: codes });
    firstRow += rows;
  }
  while (layout.parts > 1) {
    const [partials, inputRowsASum] = [target, layout.rowsASum];
    layout = layoutFor(layout.parts);
    [target, start] = targetFor(layout);
    const uniforms = { ...layout, firstRow: start, inputRowsASum };
    renderer.draw(
      target,
      [start, group.length * layout.rowsASum],
      LATER_PASS,
      [partials],
      uniforms,
    );
  }
}
