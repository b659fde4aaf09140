// Finds a size tᵢ for each variable such that diag(t)·H·diag(t) has rows of like length, so that the
// iteration does not depend on the variables' units.
//
// This is Ruiz's equilibration, with each row's length estimated from the change in the gradient over
// one random step (as Bradley and Murray do), so its cost does not grow with the number of variables.
// Where the present scales do not pass, each variable is probed at its own size, and then more widely
// until the gradient responds.

import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import { Batch } from '../core/batch.js';
import type { Formula } from '../core/formula.js';
import type { Scope } from '../core/scope.js';
import type { Task } from '../core/task.js';
import { gradientChange } from './point.js';
import { rescaleVariables, type State } from './state.js';

/** Each round halves the error of log t at least, so this many mend factors of 1e±24. */
const MAX_ROUNDS = 9;
/** Scales that are right show it at once, or else in a second round that outvotes unlucky sums. */
const CHECKING_ROUNDS = 2;
/** The sizes have settled once no more than this share of them change by this factor. */
const SETTLED = { share: 0.1, factor: 3 };
/**
 * Far from the minimum, a variable may be flat where it stands and steep a little way off. So a size for
 * the iteration is at most this many times the variable's own, or its Newton step.
 */
const REACH = 32;
/** A probe that is not finite is taken again, this much shorter and the other way. */
const RETREAT = -1 / 16;
/** The standard deviation, in octaves, above which sizes differ by more than a well-scaled problem's. */
const SPREAD = { ofSizes: 3, ofStart: 5 };
/** As a share of the sizes. A step of a whole size can change a sign, or end on a plateau. */
const FIRST_STEP = 1 / 8;
/** A run that lasts measures its sizes after this many steps, and again at each doubling. */
const FIRST_REVIEW = 64;
/** A start is judged by about this many of its entries. */
const SAMPLE = 1000;

/** How far the least lucky of `count` random estimates may be off. */
const noiseFactor = (count: number): number => 4 * Math.cbrt(count);
/** A lone variable is rescaled once it is this far from the rest. */
const outlierFactor = (count: number): number => Math.max(32, 2 * noiseFactor(count));

export interface Sizes<V> {
  /** For each variable, in u; 0 for one that does not affect the gradient. The caller frees it. */
  readonly vector: V;
  /** The geometric mean of the others. */
  readonly typical: number;
  /** Those within this factor of it can keep their scales. */
  readonly tolerated: number;
  readonly areAlike: boolean;
  readonly allRespond: boolean;
  /** Their standard deviation, in octaves. */
  readonly spread: number;
}

const fraction = (f: Graph['map'], x: Node): Node => f('sub', x, f('floor', x));

/** t times numbers of random sign from ½ to 1, by a hash that float32 can compute. */
const RANDOM_STEP: Formula = {
  key: 'random step',
  build(graph, [t], [round]) {
    const f = graph.map.bind(graph);
    const index = f('add', graph.iota(t.size), round);
    const phase = fraction(f, f('mul', round, Math.SQRT1_2));
    const high = f('floor', f('div', index, 1024));
    const low = f('sub', index, f('mul', high, 1024));
    const turn = (count: Node, angle: number): Node => fraction(f, f('mul', count, angle));
    const even = fraction(f, f('add', f('add', turn(low, 0.618034), turn(high, 0.414214)), phase));
    const r = fraction(f, f('mul', f('mul', even, f('add', even, 1)), 311.7));
    return { vectors: [f('mul', t, f('select', f('less', r, 0.5), f('sub', r, 1), r))] };
  },
};

/** The same for the same round. */
export function randomStep<V>(scope: Scope<V>, sizes: V, round: number): V {
  return scope.compute(RANDOM_STEP, [sizes], [round]).vectors[0];
}

/** |u|, and a ceiling that holds nothing back. */
const OWN_SIZES: Formula = {
  key: 'own sizes',
  build: (graph, [u]) => ({ vectors: [graph.map('abs', u), graph.constant(Infinity, u.shape)] }),
};

/** The same, with the largest |u| for all. */
const EQUAL_SIZES: Formula = {
  key: 'equal sizes',
  build(graph, [u]) {
    const f = graph.map.bind(graph);
    const largest = graph.reduce('max', f('abs', u));
    const size = f('select', f('less', 0, largest), largest, 1);
    return { vectors: [f('add', f('mul', u, 0), size), graph.constant(Infinity, u.shape)] };
  },
};

/** The largest slope that each variable has over its neighbours' sizes, and the longest row. */
const SLOPES: Formula = {
  key: 'slopes',
  build(graph, [t, y, g], [width]) {
    const f = graph.map.bind(graph);
    const slopes = f('add', f('div', f('abs', y), width), f('abs', g));
    return {
      vectors: [slopes],
      sums: [graph.reduce('max', f('mul', slopes, t)), graph.constant(t.size)],
    };
  },
};

/**
 * A row of length t·slope is to have length `level`. If its own entry dominates, the size for that is
 * `least`, and if the others' do, `most`. The last round's `most` guards against an unlucky sum.
 */
const NEXT_SIZES: Formula = {
  key: 'next sizes',
  build(graph, [t, slopes, ceiling, u, g], [level, typical, round, reach]) {
    const f = graph.map.bind(graph);
    const most = f('div', level, slopes);
    const least = f('min', f('mul', f('sqrt', t), f('sqrt', most)), ceiling);
    const guess = f('select', f('equal', t, 0), f('min', most, typical), least);
    const responds = f('less', most, Infinity);
    const newtonStep = f('mul', f('div', f('mul', f('abs', g), guess), level), guess);
    const cap = f('mul', f('max', f('abs', u), newtonStep), reach);
    const capped = f('select', f('equal', u, 0), guess, f('min', guess, cap));
    const next = f('select', responds, f('max', capped, f('abs', u)), t);
    const change = f(
      'select',
      f('equal', next, t),
      1,
      f('max', f('div', next, t), f('div', t, next)),
    );
    // Until the variables at 0 have been probed, the rows of the others look too short.
    const isEarly = f('and', f('equal', round, 1), f('equal', graph.reduce('min', t), 0));
    const held = f('select', f('and', isEarly, f('less', 0, t)), t, next);
    return {
      vectors: [held, most, f('select', responds, next, 0)],
      sums: [f('less', SETTLED.factor, change), graph.reduce('max', change)],
    };
  },
};

/** Over the entries of |v| that are not 0: their count, Σ log₂, Σ log₂², and the extremes of log₂. Then v's size. */
function logSums(graph: Graph, v: Node): Node[] {
  const f = graph.map.bind(graph);
  const counts = f('less', 0, f('abs', v));
  const log = f('mul', f('log', f('select', counts, f('abs', v), 1)), Math.LOG2E);
  const extreme = (op: 'min' | 'max', none: number): Node =>
    graph.reduce(op, f('select', counts, log, none));
  // Finite, since a sum of one infinite entry may be NaN.
  return [
    counts,
    log,
    f('mul', log, log),
    extreme('min', 1e4),
    extreme('max', -1e4),
    graph.constant(v.size),
  ];
}

const LOG_SUMS: Formula = { key: 'log sums', build: (graph, [v]) => ({ sums: logSums(graph, v) }) };

const SAMPLED_LOG_SUMS: Formula = {
  key: 'sampled log sums',
  build(graph, [v]) {
    // An odd stride meets each of a few interleaved kinds of variable.
    const stride = Math.floor(v.size / SAMPLE) | 1;
    return { sums: logSums(graph, graph.slice(v, [0], [Math.ceil(v.size / stride)], [stride])) };
  },
};

/** In octaves. */
function logSummary<V>(
  formula: Formula,
  v: V,
  batch: Batch<V>,
): () => Record<'size' | 'count' | 'mean' | 'spread' | 'furthest', number> {
  const sums = batch.compute(formula, [v]).sums;
  return () => {
    const [count, total, squares, least, most, size] = sums.map((sum) => sum());
    const mean = total / count;
    const spread = Math.sqrt(Math.max(0, squares / count - mean ** 2));
    return { size, count, mean, spread, furthest: Math.max(most - mean, mean - least) };
  };
}

/** Whether the entries of x or g differ so much that it pays to measure the sizes. It evaluates nothing. */
function* looksBadlyScaled<V>({ scope, point }: State<V>): Task<boolean> {
  const batch = new Batch(scope);
  const summaries = [point.u, point.smoothGradient].map((v) =>
    logSummary(SAMPLED_LOG_SUMS, v, batch),
  );
  yield* batch.read();
  return summaries.some((summary) => summary().spread > SPREAD.ofStart);
}

/** None if no probe was finite, or no variable affects the gradient. */
export function* measureSizes<V>(state: State<V>, reach = Infinity): Task<Sizes<V> | undefined> {
  const present = yield* summarize(state, yield* equilibrate(state, EQUAL_SIZES, CHECKING_ROUNDS));
  // A variable in tiny units may be thrown so far by an equal step that its gradient vanishes.
  if (present?.areAlike && present.allRespond) return present;
  state.scope.free(present?.vector);
  return yield* summarize(state, yield* equilibrate(state, OWN_SIZES, MAX_ROUNDS, reach));
}

function* summarize<V>({ scope }: State<V>, vector?: V): Task<Sizes<V> | undefined> {
  if (vector === undefined) return undefined;
  const batch = new Batch(scope);
  const summary = logSummary(LOG_SUMS, vector, batch);
  yield* batch.read();
  const { size, count, mean, spread, furthest } = summary();
  if (!Number.isFinite(spread)) {
    scope.free(vector);
    return undefined;
  }
  const tolerated = spread > SPREAD.ofSizes ? 1 : outlierFactor(count);
  const areAlike = 2 ** furthest <= tolerated;
  return { vector, typical: 2 ** mean, tolerated, areAlike, spread, allRespond: count === size };
}

function* equilibrate<V>(
  state: State<V>,
  start: Formula,
  rounds: number,
  reach = Infinity,
): Task<V | undefined> {
  const { scope, point, precision, coordinates } = state;
  // One digit of each row is enough, and a short probe is less likely to leave the quadratic region.
  let width = precision.epsilon ** (2 / 3);
  let [t, ceiling] = scope.compute(start, [point.u]).vectors;
  let target: [level: number, typical: number] | undefined;
  let result: V | undefined;
  for (let round = 1; round <= rounds; round++) {
    const probe = new Batch(scope);
    const random = randomStep(scope, t, round);
    const direction = probe.temporary(coordinates.turnInward(random, point.x, width));
    const { y, value } = yield* gradientChange(state, point, direction, width, probe);
    const measured = probe.compute(
      SLOPES,
      [t, probe.temporary(y), point.smoothGradient],
      [Math.abs(width)],
    );
    const [[slopes], [longest, count]] = [measured.vectors, measured.sums];
    const [tt, rows] = [probe.dot(t, t), probe.dot(t, slopes)];
    yield* probe.read();
    if (!Number.isFinite(value() + rows())) {
      scope.free(slopes);
      width *= RETREAT;
      continue;
    }
    // The stiffest variable keeps its own size. At x = 0, the value is all there is to go by.
    const level = Math.max(longest(), Math.abs(point.value) / count()) || 1;
    target ??= [level, Math.sqrt((level / rows()) * tt()) || 1];

    const update = new Batch(scope);
    const { vectors, sums } = update.compute(
      NEXT_SIZES,
      [t, slopes, ceiling, point.u, point.smoothGradient],
      [...target, round, reach],
    );
    scope.free(t, slopes, ceiling, result);
    [t, ceiling, result] = vectors;
    const [changed, largestChange] = sums;
    yield* update.read();
    if (changed() <= SETTLED.share * count() && largestChange() <= noiseFactor(count())) break;
  }
  scope.free(t, ceiling);
  return result;
}

const FACTORS: Formula = {
  key: 'scale factors',
  build(graph, [t], [typical, tolerated, unit]) {
    const f = graph.map.bind(graph);
    const ratio = f('div', t, typical);
    const stands = f('less', f('max', ratio, f('div', 1, ratio)), tolerated);
    return { vectors: [f('mul', f('select', f('or', stands, f('equal', t, 0)), 1, ratio), unit)] };
  },
};

/** Each size over the typical one, or 1 within the `tolerated` factor of it, all times `unit`. */
export function scaleFactors<V>(
  { scope }: State<V>,
  { vector, typical, tolerated }: Sizes<V>,
  unit = 1,
): V {
  return scope.compute(FACTORS, [vector], [typical, tolerated, unit]).vectors[0];
}

/** Changes to the scales that these sizes call for, and frees them. */
export function* adoptSizes<V>(state: State<V>, sizes: Sizes<V>): Task<void> {
  // The first step has length 1 in u.
  const factors = scaleFactors(
    state,
    sizes,
    state.iterations === 0 ? FIRST_STEP * sizes.typical : 1,
  );
  state.scope.free(sizes.vector);
  yield* rescaleVariables(state, factors);
}

/** Before a step: rescales a start that looks badly scaled, or a long run that is, and tells whether it did. */
export function* reviewScales<V>(state: State<V>): Task<boolean> {
  const { iterations, objective, settings } = state;
  // A preconditioner is the caller's own word on the units.
  if (!settings.safeguards || objective.isWellScaled || objective.precondition) return false;
  if (iterations < state.nextScaleReview) return false;
  state.nextScaleReview = Math.max(FIRST_REVIEW, 2 * iterations);
  if (iterations === 0 && !(yield* looksBadlyScaled(state))) return false;
  const sizes = yield* measureSizes(state, REACH);
  if (!sizes || sizes.areAlike) {
    state.scope.free(sizes?.vector);
    return false;
  }
  yield* adoptSizes(state, sizes);
  return true;
}
