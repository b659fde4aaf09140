// A product takes one dispatch. Where its sums are few and long, each is cut into chunks for several
// workgroups, and a second dispatch adds those.
import * as tf from '@tensorflow/tfjs';
import { type Matrix, matrixOf } from '../contract.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { BLOCK, ENOUGH_THREADS, lanesFor, SUM_IN_LANES } from './lanes.js';
import { shader, WORKGROUP_SIZE } from './shader.js';

/** This many threads read adjacent entries of a row, so that their reads coalesce. */
const ADJACENT_READS = 8;
/** A thread adds this many terms in less time than a second dispatch takes. */
const FEW_TERMS = 128;

/** `lanes` threads in each of `chunks` workgroups share the `length` terms of a result. */
const GIVEN = 'lines: u32, width: u32, length: u32, lanes: u32, chunks: u32';

/** Writes [lines, width, chunks]. In both orders, neighbouring threads read neighbouring entries. */
function sumShader(inputs: Record<string, 'f32'>, isAlongRows: boolean, term: string): string {
  const [lane, slot, step] = isAlongRows
    ? ['local % given.lanes', 'local / given.lanes', '1']
    : ['local / slots', 'local % slots', 'slots'];
  const code = `${SUM_IN_LANES}
    fn termOf(i: u32, line: u32, k: u32) -> f32 { return ${term}; }

    fn runInGroup(group: u32, local: u32) {
      let slots = ${WORKGROUP_SIZE} / given.lanes;
      let lane = ${lane};
      let chunk = group % given.chunks;
      let item = group / given.chunks * slots + ${slot};
      let exists = item < given.lines * given.width;
      let own = sumTerms(item / given.width, item % given.width, chunk * given.lanes + lane,
        select(0, given.length, exists), given.chunks * given.lanes);
      let total = sumLanes(own, local, lane, given.lanes, ${step});
      if (exists && lane == 0) { result[item * given.chunks + chunk] = total; }
    }`;
  return shader({ inputs, outputs: { result: 'f32' }, given: GIVEN, code, sharesWork: true });
}

const PRODUCT = sumShader(
  { entries: 'f32', operand: 'f32' },
  true,
  'entries[line * given.length + i] * operand[i * given.width + k]',
);
const TRANSPOSED_PRODUCT = sumShader(
  { entries: 'f32', operand: 'f32' },
  false,
  'entries[i * given.lines + line] * operand[i * given.width + k]',
);
const CHUNK_TOTALS = sumShader(
  { partials: 'f32' },
  true,
  'partials[(line * given.width + k) * given.length + i]',
);

/** How the `length` terms of each of `results` sums are shared. */
function share(
  results: number,
  length: number,
  width: number,
  transposed: boolean,
): { lanes: number; chunks: number } {
  const wanted = Math.min(
    length / BLOCK,
    Math.max(
      length / BLOCK ** 2,
      ENOUGH_THREADS / results,
      transposed ? 1 : ADJACENT_READS / width,
    ),
  );
  const neighbours = transposed ? Math.min(results, ADJACENT_READS) : 1;
  const lanes = Math.min(lanesFor(wanted), WORKGROUP_SIZE / lanesFor(neighbours));
  return { lanes, chunks: length <= FEW_TERMS * lanes ? 1 : Math.ceil(wanted / lanes) };
}

export function denseMatrix(
  gpu: Gpu,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [lines, terms] = transposed ? [columns, rows] : [rows, columns];
    if (entries.size === 0 || width === 0) return tf.zeros([lines * width]);

    function pass(
      source: string,
      inputs: tf.Tensor[],
      length: number,
      { lanes, chunks }: ReturnType<typeof share>,
    ): tf.Tensor {
      const sums = gpu.allocate(lines * chunks, width);
      const workgroups = chunks * Math.ceil((lines * width * lanes) / WORKGROUP_SIZE);
      const given = Uint32Array.of(lines, width, length, lanes, chunks);
      gpu.run(source, workgroups * WORKGROUP_SIZE, [...inputs, sums], given);
      if (chunks === 1) return sums;
      return pass(CHUNK_TOTALS, [sums], chunks, { lanes: lanesFor(chunks / BLOCK), chunks: 1 });
    }

    const sharing = share(lines * width, terms, width, transposed);
    return pass(transposed ? TRANSPOSED_PRODUCT : PRODUCT, [entries, operand], terms, sharing);
  }

  return matrixOf(rows, columns, (...operands) => untaped(() => product(...operands)));
}
