import * as tf from '@tensorflow/tfjs';
import { type Matrix, matrixOf } from '../contract.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { shader } from './shader.js';

/** A thread adds up to BLOCK blocks of BLOCK terms, which keeps every running sum short. */
const BLOCK = 32;
/** Sums are shared among more threads until there are about this many. */
const ENOUGH_THREADS = 2 ** 16;
/** This many threads read adjacent entries of a row, so that their reads coalesce. */
const ADJACENT_READS = 8;

/** `lanes` threads share the `length` terms of each result, and write [lanes, lines, width]. */
const GIVEN = 'lines: u32, width: u32, length: u32, lanes: u32';

const SUM_LANE = `
  fn sumLane(lane: u32, line: u32, k: u32) {
    var total = 0.0;
    var i = lane;
    while (i < given.length) {
      let end = min(given.length, i + ${BLOCK} * given.lanes);
      var block = 0.0;
      for (; i < end; i += given.lanes) { block += termOf(line, i, k); }
      total += block;
    }
    result[(lane * given.lines + line) * given.width + k] = total;
  }`;

// In both orders, neighbouring threads read neighbouring entries.
const ALONG_ROWS = `
  fn run(thread: u32) {
    if (thread >= arrayLength(&result)) { return; }
    let rest = thread / given.width;
    sumLane(rest % given.lanes, rest / given.lanes, thread % given.width);
  }`;

const DOWN_COLUMNS = `
  fn run(thread: u32) {
    if (thread >= arrayLength(&result)) { return; }
    let rest = thread / given.width;
    sumLane(rest / given.lines, rest % given.lines, thread % given.width);
  }`;

function sumShader(inputs: Record<string, 'f32'>, order: string, term: string): string {
  const termOf = `fn termOf(line: u32, i: u32, k: u32) -> f32 { return ${term}; }`;
  const code = termOf + SUM_LANE + order;
  return shader({ inputs, outputs: { result: 'f32' }, given: GIVEN, code });
}

const PRODUCT = sumShader(
  { entries: 'f32', operand: 'f32' },
  ALONG_ROWS,
  'entries[line * given.length + i] * operand[i * given.width + k]',
);
const TRANSPOSED_PRODUCT = sumShader(
  { entries: 'f32', operand: 'f32' },
  DOWN_COLUMNS,
  'entries[i * given.lines + line] * operand[i * given.width + k]',
);
const LANE_TOTALS = sumShader(
  { partials: 'f32' },
  DOWN_COLUMNS,
  'partials[(i * given.lines + line) * given.width + k]',
);

export function denseMatrix(
  gpu: Gpu,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  function product(operand: tf.Tensor, width: number, transposed: boolean): tf.Tensor {
    const [lines, terms] = transposed ? [columns, rows] : [rows, columns];

    function pass(source: string, inputs: tf.Tensor[], length: number): tf.Tensor {
      const wanted = Math.max(
        length / BLOCK ** 2,
        ENOUGH_THREADS / (lines * width),
        source === PRODUCT ? ADJACENT_READS / width : 1,
      );
      const lanes = Math.ceil(Math.min(wanted, length / BLOCK));
      const sums = gpu.allocate(lanes * lines, width);
      gpu.run(source, sums.size, [...inputs, sums], Uint32Array.of(lines, width, length, lanes));
      return lanes === 1 ? sums : pass(LANE_TOTALS, [sums], lanes);
    }

    return untaped(() =>
      entries.size === 0 || width === 0
        ? tf.zeros([lines * width])
        : pass(transposed ? TRANSPOSED_PRODUCT : PRODUCT, [entries, operand], terms),
    );
  }

  return matrixOf(rows, columns, product);
}
