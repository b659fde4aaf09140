import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { foldsToOne } from '../reference/folding.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import { BLOCK, decodeSum, FIRST_PASS, FLOATS_A_SUM, LATER_PASS } from './reduce-shaders.js';
import type { Renderer, Surface } from './renderer.js';
import { maxTextureSide } from './requirements.js';

type TensorSum = Sum<tf.Tensor>;

/** How one pass lays out the partial sums of `terms` terms. */
type Layout = Record<'terms' | 'parts' | 'resultWidth' | 'rowsASum', number>;

export function reduce(renderer: Renderer, sums: readonly TensorSum[]): Reading {
  const groups = groupsOf(sums);
  const ordered = groups.flat();
  if (ordered.length === 0) return finishedReading(sums.map(() => 0));
  const totals = untaped(() => {
    // tfjs compiles a shader for each shape that it reads, so keep the shapes few.
    const target = renderer.texels(1, 2 ** foldsToOne(ordered.length));
    const vectors = new Set(ordered.flatMap(factorsOf));
    const surfaces = new Map([...vectors].map((vector) => [vector, renderer.input(vector)]));
    const inputsOf = (sum: TensorSum): Surface[] =>
      factorsOf(sum).flatMap((vector) => surfaces.get(vector) ?? []);
    for (const group of groups) {
      untaped(() => addUp(renderer, group, inputsOf, target, ordered.indexOf(group[0])));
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

function layoutFor(terms: number): Layout {
  const parts = Math.ceil(terms / BLOCK);
  // GPUs shade texels in small squares, so a single long row would leave half of each idle.
  const rowsASum = Math.max(Math.ceil(parts / maxTextureSide()), Math.min(parts, 2));
  return { terms, parts, resultWidth: Math.ceil(parts / rowsASum), rowsASum };
}

/** One draw a sum, then one a pass for the whole group, ending in `totals` from `totalsRow` on. */
function addUp(
  renderer: Renderer,
  group: TensorSum[],
  inputsOf: (sum: TensorSum) => Surface[],
  totals: Surface,
  totalsRow: number,
): void {
  const targetFor = ({ parts, resultWidth, rowsASum }: Layout): [Surface, number] =>
    parts === 1 ? [totals, totalsRow] : [renderer.texels(resultWidth, group.length * rowsASum), 0];

  let layout = layoutFor(group[0].a.size);
  let [target, start] = targetFor(layout);
  for (const [index, sum] of group.entries()) {
    const firstRow = start + index * layout.rowsASum;
    const uniforms = { ...layout, firstRow };
    renderer.draw(
      target,
      [firstRow, layout.rowsASum],
      FIRST_PASS[sum.kind],
      inputsOf(sum),
      uniforms,
    );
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
