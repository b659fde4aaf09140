// Generated WGSL, against float64 loops. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { ELEMENTWISE, type ElementwiseOp } from '../../src/compiler/elementwise.js';
import type { Reduction } from '../../src/compiler/node.js';
import { activeDevice } from '../../src/device/index.js';
import { checkRandomGraph } from '../autodiff/random-graphs.js';
import { assert, range, take } from '../device/contract-support.js';
import { assertNear, compute, ROUNDING, wave } from './wgsl-support.js';

const signed = (values: number[]) => values.flatMap((x) => [Math.fround(x), -Math.fround(x)]);
const EDGES = [
  NaN,
  ...signed([0, Infinity, 1, 0.5, 1.5, 2, 2.5, 3, 1e-20, 0.999999, 1.000001, 17, 1e20]),
];

/** Reduces a row-major array over some axes, in float64. */
function reduced(op: Reduction, values: ArrayLike<number>, shape: number[], axes: number[]) {
  const totals: number[] = [];
  for (let at = 0; at < values.length; at++) {
    let [rest, place, stride] = [at, 0, 1];
    for (let axis = shape.length - 1; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
      if (axes.includes(axis)) continue;
      place += (rest % shape[axis]) * stride;
      stride *= shape[axis];
    }
    totals[place] =
      place in totals ? ELEMENTWISE[op].evaluate(totals[place], values[at]) : values[at];
  }
  return totals;
}

export const wgslChecks = {
  async 'computes every elementwise operation to a few roundings, with infinities and NaN'() {
    const sweep = signed([
      ...range(240).map((k) => 10 ** (k / 4 - 30)),
      ...range(400).map((k) => k / 37),
      ...[Math.PI, Math.PI / 2, 100 * Math.PI, 87, 88.7, 89.2, 103, 2 ** 23 + 1, 3e38],
    ]);
    const moderate = signed(range(24).map((k) => 1.37 ** (k - 16)));
    const paired = [...EDGES, ...moderate];
    const [a, b] = [paired.flatMap((x) => paired.map(() => x)), paired.flatMap(() => paired)];
    for (const op of Object.keys(ELEMENTWISE) as ElementwiseOp[]) {
      const evaluate: (...args: number[]) => number = ELEMENTWISE[op].evaluate;
      const args =
        evaluate.length === 1
          ? [[...EDGES, ...sweep]]
          : [a, b, [...a].reverse()].slice(0, evaluate.length);
      const [actual] = await compute(
        args.map((values) => tf.tensor1d(values)),
        (graph, ...inputs) => [graph.map(op, ...inputs)],
      );
      const argsAt = (at: number) => args.map((values) => values[at]);
      const expected = args[0].map((_, at) => evaluate(...argsAt(at)));
      // A power magnifies the rounding of a logarithm by its exponent.
      const roundings = (at: number) =>
        8 + (op === 'pow' ? Math.min(Math.abs(b[at]) || 0, 100) : 0);
      // Near a zero of the sine, what counts is the error of the reduced angle.
      const floor = (at: number) =>
        /^(sin|cos|tan)$/.test(op) && Math.abs(args[0][at]) > 1
          ? 1e-11 * (1 + expected[at] ** 2)
          : 0;
      const tolerance = (at: number) =>
        roundings(at) * ROUNDING * Math.abs(expected[at]) + floor(at);
      assertNear((at) => `${op}(${argsAt(at)})`, actual, expected, tolerance);
    }
  },

  async 'agrees with the cpu backend on random graphs'() {
    for (const [count, isLarge] of [
      [40, false],
      [6, true],
    ] as const) {
      for (const seed of range(count)) {
        const { plan } = await checkRandomGraph(seed, isLarge);
        assert(
          plan.compiled === 'wgsl' && plan.uncompiled.length === 0,
          `seed ${seed}: ${JSON.stringify(plan)}`,
        );
      }
    }
  },

  async 'takes constants that WGSL has no literal for'() {
    const constants = [Infinity, -Infinity, NaN, 1e39, 1e-42, 3e38, -1e21, 1e-7];
    const results = await compute([tf.tensor1d([0, 1], 'bool')], (graph, mask) =>
      constants.map((constant) => graph.map('select', mask, constant, 2)),
    );
    for (const [at, constant] of constants.entries())
      assertNear(() => `${constant}`, results[at], [2, Math.fround(constant)]);
  },

  async 'reduces along every set of axes at once, beside an elementwise result'() {
    const sets = [[0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]];
    for (const shape of [
      [5, 6, 7],
      [3, 9001, 2],
      [700, 5, 37],
      [2, 3, 20_011],
    ]) {
      const values = wave(shape[0] * shape[1] * shape[2]);
      const squares = values.map((x) => x * x);
      const [entries, ...sums] = await compute([tf.tensor(values, shape)], (graph, x) => {
        const square = graph.map('mul', x, x);
        return [square, ...sets.map((axes) => graph.reduce('add', square, axes))];
      });
      assertNear(
        (at) => `entry ${at} of [${shape}]`,
        entries,
        squares,
        () => ROUNDING,
      );
      for (const [which, axes] of sets.entries()) {
        const expected = reduced('add', squares, shape, axes);
        const what = (at: number) => `sum ${at} of [${shape}] over ${axes}`;
        assertNear(what, sums[which], expected, (at) => 6 * ROUNDING * expected[at]);
      }
    }
  },

  async 'finds products and extremes, through infinities and NaN'() {
    const shape = [5, 5003];
    const values = wave(5 * 5003).map((x) => 1 + x / 100);
    [values[77], values[5003 + 4999], values[2 * 5003]] = [NaN, Infinity, -Infinity];
    const ops = ['add', 'mul', 'min', 'max'] as const;
    for (const axis of [0, 1]) {
      const results = await compute([tf.tensor(values, shape)], (graph, x) =>
        ops.map((op) => graph.reduce(op, x, [axis])),
      );
      for (const [which, op] of ops.entries()) {
        const expected = reduced(op, values, shape, [axis]);
        const roundings = { add: 6, mul: shape[axis], min: 0, max: 0 }[op];
        assertNear(
          (at) => `${op} ${at}`,
          results[which],
          expected,
          (at) => roundings * ROUNDING * expected[at],
        );
      }
    }
  },

  async 'writes and adds more entries than one axis of workgroups holds'() {
    const size = 64 * 65_535 + 77;
    const [entries] = await compute([], (graph) => [graph.map('neg', graph.iota(size))]);
    assert(
      entries.every((entry, i) => entry === -i),
      'an entry was missed',
    );
    const [total] = await compute([tf.fill([size], 0.1)], (graph, x) => [graph.total(x)]);
    const expected = size * Math.fround(0.1);
    assertNear(
      () => 'the total',
      total,
      [expected],
      () => 6 * ROUNDING * expected,
    );
  },

  async 'scatters to one rounding on the scale of each entry, and drops indices out of range'() {
    const count = 30_000;
    const scales = [1e-25, 1, 1e25, 1, 1, 1, 1];
    const indices = range(count)
      .map((i) => (i % 8) - 1)
      .map((index) => (index === 6 ? 7 : index));
    const terms = wave(2 * count).map((x, at) => x * (scales[indices[at % count]] ?? NaN));
    [terms[4], terms[5], terms[13], terms[6]] = [-Infinity, Infinity, -Infinity, NaN];
    const expected = new Float64Array(14);
    for (const [at, term] of terms.entries()) {
      const index = indices[at % count];
      if (index in scales) expected[Math.floor(at / count) * 7 + index] += term;
    }
    const [sums] = await compute(
      [tf.tensor(terms, [2, count]), tf.tensor1d(indices, 'int32')],
      (graph, x, at) => [graph.scatter(x, at, 1, 7)],
    );
    assertNear(
      (at) => `entry ${at}`,
      sums,
      expected,
      (at) => 3 * ROUNDING * Math.abs(expected[at]),
    );
  },

  async 'gathers 0 for an index out of range'() {
    const [entries] = await compute(
      [tf.tensor2d([1, 2, 3, 4, 5, 6], [2, 3]), tf.tensor1d([2, -1, 3, 0], 'int32')],
      (graph, x, at) => [graph.gather(graph.map('add', x, 10), at, 1)],
    );
    assertNear((at) => `entry ${at}`, entries, [13, 0, 0, 11, 16, 0, 0, 14]);
  },

  async 'reads and writes more buffers than a shader can bind'() {
    const [count, size] = [40, 1500];
    const tensors = range(count).map((k) =>
      tf.tensor1d(
        range(k % 4 === 0 ? 1 : size).map((i) => i + k),
        k % 3 === 0 ? 'int32' : 'float32',
      ),
    );
    const [joined, ...results] = await compute(tensors, (graph, ...inputs) => {
      const sum = inputs.reduce((total, x) => graph.map('add', total, x));
      const differences = inputs.map((x) => graph.map('sub', sum, x));
      const largest = differences.map((x) => graph.reduce('max', x));
      return [graph.concat(differences, 0), ...largest];
    });
    const expected = range(count).map((k) =>
      range(size).map((i) => 30 * i + 780 - k - (k % 4 === 0 ? 0 : i)),
    );
    assertNear((at) => `entry ${at}`, joined, expected.flat());
    assertNear(
      (at) => `maximum ${at}`,
      results.map(([x]) => x),
      expected.map((row) => row[size - 1]),
    );
  },

  async 'reads integers that tfjs has cast without converting them'() {
    for (const size of [3, 3000]) {
      const cast = () => tf.tidy(() => tf.cast(tf.range(0, size, 1, 'int32'), 'float32'));
      const [halves] = await compute([cast()], (graph, x) => [graph.map('mul', x, 0.5)]);
      const vector = cast();
      const combined = await take(activeDevice(), activeDevice().combine([[0.5, vector]]));
      vector.dispose();
      for (const actual of [halves, combined])
        assertNear(
          (at) => `entry ${at}`,
          actual,
          range(size).map((i) => i / 2),
        );
    }
  },

  async 'leaves a small constant where the objective can read it at once'() {
    const [centre, x0] = [tf.tensor1d([2, 5]), tf.zeros([2])];
    const { x } = await minimize((x) => x.sub(centre).square().sum().mul(centre.dataSync()[0]), x0);
    assertNear(
      (at) => `x[${at}]`,
      await x.data(),
      [2, 5],
      () => 1e-4,
    );
    tf.dispose([centre, x0, x]);
  },
};
