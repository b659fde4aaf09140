import * as tf from '@tensorflow/tfjs';
import { Graph } from '../../src/compiler/graph.js';
import type { Node, Storage } from '../../src/compiler/node.js';
import { activeExecutor } from '../../src/device/index.js';
import { assert } from '../device/contract-support.js';

export const ROUNDING = 2 ** -24;

/** Irregular numbers between −1 and 1. */
export const wave = (size: number, phase = 0) =>
  Float32Array.from({ length: size }, (_, i) => Math.sin(phase + i * (1 + (i % 97) / 7)));

/** Runs a graph of the tensors, and disposes of them. */
export async function compute(
  tensors: tf.Tensor[],
  build: (graph: Graph, ...inputs: Node[]) => Node[],
) {
  const graph = new Graph();
  const inputs = tensors.map(({ shape, dtype }, at) =>
    graph.input(at, shape, dtype as Storage, true),
  );
  const program = activeExecutor().compile(graph, build(graph, ...inputs));
  const outputs = program.run((slot) => tensors[slot]);
  const results = await Promise.all(outputs.map((output) => output.data<'float32'>()));
  program.dispose();
  tf.dispose([tensors, outputs]);
  return results;
}

/** What is not finite has to be equal. A GPU may flush subnormal numbers to 0. */
export function assertNear(
  what: (at: number) => string,
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance: (at: number) => number = () => 0,
) {
  assert(actual.length === expected.length, `${what(0)}: ${actual.length} entries`);
  for (let at = 0; at < expected.length; at++) {
    const single = Math.fround(expected[at]);
    const isNear = Number.isFinite(single)
      ? Math.abs(actual[at] - expected[at]) <= tolerance(at) + 2 ** -126
      : Object.is(actual[at], single);
    if (!isNear) throw new Error(`${what(at)} is ${actual[at]}, not ${expected[at]}`);
  }
}
