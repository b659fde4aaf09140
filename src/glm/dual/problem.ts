// One fit's primal and dual points, in the kernels' memory.

import { PAUSE, type Task } from '../../core/task.js';
import type { Loss } from '../../device/contract.js';
import type { Floats } from '../../device/rows.js';
import type { Coefficients } from '../data.js';
import { sampledIndices } from '../host-rows.js';
import type { Layout } from './layout.js';
import { Arena, type HeapArray } from './memory.js';

/** The kernels know a loss by its place here. */
export const DUAL_LOSSES: readonly Loss['kind'][] = [
  'squared',
  'huber',
  'squared-hinge',
  'logistic',
  'poisson',
];

export interface DualInput {
  readonly loss: Loss;
  readonly targets: Float64Array;
  readonly offsets?: Float64Array;
  readonly sampleWeights: Float64Array;
  readonly l2: number;
  readonly intercept: boolean;
  /** The loss's, roughly. */
  readonly curvature: number;
  /** That of the weights returned. */
  readonly precision: 'float32' | 'float64';
}

/** The objective at the primal point, from sums in float64. */
export interface Evaluation {
  readonly value: number;
  readonly gradientNorm: number;
  /** (l2/2)‖w‖² */
  readonly penalty: number;
  /** A bound on the value's excess over the minimum. */
  readonly gap: number;
}

// As in assembly/dual-fields.ts and dual-sweep.ts.
const MEETING_BYTES = 384;
const RECORD_LENGTH = 6;
const VISIT_COST = 32;
/** Rows are shuffled in blocks: long ones, since each jump misses the cache, but many of them. */
const BLOCKS = { entries: 2048, fewest: 2048 };
/** A sweep may pause after this many entries, which take a few milliseconds. */
const SLICE_ENTRIES = 2 ** 19;
/** After a slice with a long wait for the other thread, one sweeps alone for this many times as long. */
const BACK_OFF = 8;
/** Enough for a typical length or loss. */
const SAMPLED_ROWS = 2048;
/**
 * The square of the intercept's constant column: a share of a typical row's, since more slows the
 * sweeps and less the intercept; but enough that its penalty is slight beside the loss's curvature.
 */
const CONSTANT = { ofRow: 0.1, overPenalty: 30 };

// Shared by all fits, since it tells of the machine. It changes their speed, and not their results.
let aloneUntil = 0;

export class DualProblem {
  /** The cost of visiting every row once, in entries. Changing them costs as much again. */
  readonly passCost: number;
  /** Whether a sweep of some rows is quick. Among short ones, each jump costs what it skips. */
  readonly hasLongRows: boolean;
  private intercept = 0;
  /** The square of the constant column that stands for the intercept, or 0. */
  private constant: number;
  /** A bound on how far rounding to float32 has moved w from Σ sᵢαᵢxᵢ / l2. */
  private drift = 0;
  private sweeps = 0;
  private readonly blockRows: number;
  private readonly arena: Arena;
  private readonly header: number;
  private readonly weights: HeapArray<Float64Array>;
  private readonly order: HeapArray<Int32Array>;
  /** A vector, and a cache line of totals, for each part of the rows. */
  private readonly sums: HeapArray<Float64Array>;
  private readonly totals: HeapArray<Float64Array>;
  private readonly meeting: HeapArray<Int32Array>;

  /** At w = 0 and α = 0. */
  constructor(
    private readonly layout: Layout,
    private readonly input: DualInput,
  ) {
    const { rows, columns, entries, parts } = layout;
    const { loss, targets, offsets, sampleWeights, l2 } = input;
    const arena = new Arena(layout.runtime);
    this.arena = arena;
    this.passCost = entries + VISIT_COST * rows;
    this.hasLongRows = entries >= 2 * VISIT_COST * rows;
    this.blockRows = Math.max(
      1,
      Math.floor(rows / Math.max(BLOCKS.fewest, this.passCost / BLOCKS.entries)),
    );
    try {
      this.order = arena.array(Int32Array, Math.ceil(rows / this.blockRows) + 1);
      this.weights = arena.zeros(Float64Array, columns);
      this.sums = arena.array(Float64Array, columns * parts.length);
      this.totals = arena.array(Float64Array, 8 * parts.length);
      this.meeting = arena.array(Int32Array, MEETING_BYTES / 4);
      const records = arena.zeros(Float64Array, rows * RECORD_LENGTH);
      this.header = arena.copy(Float64Array, [
        ...layout.operands,
        ...[layout.squares.address, rows, columns, records.address, this.weights.address],
        ...[DUAL_LOSSES.indexOf(loss.kind), loss.kind === 'huber' ? loss.delta : 0, l2],
        ...[layout.middles, layout.origin * 8],
      ]).address;
      const fields = records.view();
      for (let row = 0, at = 0; row < rows; row++, at += RECORD_LENGTH) {
        fields[at] = sampleWeights[row];
        fields[at + 1] = targets[row];
        if (offsets) fields[at + 2] = offsets[row];
      }
      this.constant = input.intercept ? this.interceptColumn() : 0;
    } catch (error) {
      arena.dispose();
      throw error;
    }
  }

  setIntercept(intercept: number): void {
    this.intercept = intercept;
  }

  /** Leaves α behind, so `evaluate` and `matchDual` must come before a sweep. */
  setWeights(weights: Floats): void {
    this.layout.pack(weights, this.weights.view());
    this.drift = Infinity;
  }

  primal(columns: number): Coefficients {
    const out = new (this.input.precision === 'float32' ? Float32Array : Float64Array)(columns);
    return { weights: this.layout.unpack(this.weights.view(), out), intercept: [this.intercept] };
  }

  /**
   * After `evaluate`, takes the α that the margins call for, and their weights u. Those magnify the
   * error of a start, as after a change of l2, so α is scaled by whichever factor leaves the least gap.
   */
  matchDual(): void {
    const { routines } = this.layout.runtime;
    const [ww, wu, uu] = this.totals.view();
    const nearest = Math.min(Math.max(wu / uu, 0), 1) || 0;
    let best = { scale: 0, gap: Infinity };
    for (const scale of new Set([0, nearest, Math.sqrt(nearest), 1])) {
      const distance = scale === 0 ? ww : ww - 2 * scale * wu + scale * scale * uu;
      const gap = routines.alphasFromMargins(this.header, scale) + (this.input.l2 / 2) * distance;
      if (gap < best.gap) best = { scale, gap };
    }
    routines.alphasFromMargins(this.header, best.scale);
    routines.scaleWeights(this.sums.address, this.layout.columns, best.scale, this.weights.address);
    this.drift = 0;
  }

  /**
   * Maximises the dual in each row of at least `leastPriority`, in a random order. A row's priority
   * is its gap over its cost. Returns the gaps that it met, and its cost in whole sweeps.
   */
  *sweep(leastPriority: number, idlePriority: number): Task<{ gap: number; cost: number }> {
    const { routines } = this.layout.runtime;
    const { header, order, totals, blockRows, constant, passCost } = this;
    const blocks = order.view().length;
    const slice = Math.ceil((blocks * SLICE_ENTRIES) / passCost);
    routines.shuffleBlocks(order.address, blocks, blockRows, ++this.sweeps);
    totals.view().set([this.intercept, 0, 0]);
    for (let first = 0; first < blocks; first += slice) {
      const blocksInSlice = [order.address + first * 4, Math.min(slice, blocks - first), blockRows];
      this.sweepSlice([header, ...blocksInSlice, constant, leastPriority, idlePriority]);
      yield PAUSE;
    }
    const [intercept, gap, cost] = totals.view();
    this.intercept = intercept;
    return { gap, cost: cost / (2 * passCost) };
  }

  /**
   * A sweep penalises the intercept's distance from a centre, and this moves the centre to the
   * intercept. It is the method of multipliers for the dual's constraint, Σ sᵢαᵢ = 0.
   */
  recentre(): void {
    if (this.constant > 0) this.intercept += (this.constant * this.balance()[0]) / this.input.l2;
  }

  /** What the constraint's violation adds to the certified gap. */
  imbalance(): number {
    return this.constant > 0 ? this.balance()[2] ** 2 / (2 * this.input.l2) : 0;
  }

  /** Weakens that penalty, which speeds the intercept up and slows the sweeps down. */
  loosenIntercept(factor: number): void {
    this.constant *= factor;
  }

  /** Rough, and without a pass over X. */
  estimate(): Pick<Evaluation, 'value' | 'penalty'> {
    const { rows, runtime } = this.layout;
    // An odd stride, since folds and classes often alternate.
    const stride = Math.floor(rows / SAMPLED_ROWS) | 1;
    runtime.routines.estimateObjective(this.header, stride, this.totals.address);
    const [loss, squares] = this.totals.view();
    const penalty = (this.input.l2 / 2) * squares;
    return { value: loss + penalty, penalty };
  }

  /** Rounds the weights as they will be returned, and makes one pass over X on all threads. */
  evaluate(): Evaluation {
    const { layout, input, totals, sums, header } = this;
    const { runtime, parts, columns } = layout;
    const { l2 } = input;
    const factors = layout.factors?.address ?? 0;
    if (input.precision === 'float32') {
      this.drift += runtime.routines.roundWeights(this.weights.address, columns, factors);
    }
    const [, shift, shiftLength] = input.intercept ? this.balance() : [0, 0, 0];
    const tasks = parts.map((part, index) => [
      ...[header, ...part, this.intercept, shift],
      ...[sums.address + index * columns * 8, totals.address + index * 64],
    ]);
    runtime.parallelFor('evaluateRows', tasks);
    const numbers = totals.view();
    const [loss, rowGaps, slope] = [0, 1, 2].map((field) =>
      parts.reduce((sum, _, index) => sum + numbers[index * 8 + field], 0),
    );
    runtime.routines.evaluateColumns(header, sums.address, parts.length, factors, totals.address);
    const [squares, , , misses, callersMisses] = numbers;
    const penalty = (l2 / 2) * squares;
    // For any feasible α, the gap is the rows' gaps plus (l2/2)‖w − Σ sᵢαᵢxᵢ / l2‖².
    const atDualPoint = rowGaps + (l2 / 2) * (this.drift + shiftLength / l2) ** 2;
    const atMargins = input.intercept ? Infinity : (l2 / 2) * misses;
    return {
      value: loss + penalty,
      gradientNorm: Math.hypot(l2 * Math.sqrt(callersMisses), input.intercept ? slope : 0),
      penalty,
      gap: Math.min(Number.isNaN(atDualPoint) ? Infinity : atDualPoint, atMargins),
    };
  }

  dispose(): void {
    this.arena.dispose();
  }

  private sweepSlice(args: number[]): void {
    const { layout, totals, meeting } = this;
    const { runtime } = layout;
    const start = performance.now();
    const isShared = layout.isHalved && runtime.threads() > 1 && start >= aloneUntil;
    meeting.view().fill(0);
    const tasks = (isShared ? [0, 1] : [0]).map((role) => [
      ...args,
      totals.address,
      meeting.address,
      role,
    ]);
    runtime.parallelFor('sweepRows', tasks);
    // On a busy machine the threads wait for each other's turn on a core.
    if (totals.view()[3] > 0) {
      aloneUntil = start + BACK_OFF * (performance.now() - start);
    }
  }

  private balance(): number[] {
    this.layout.runtime.routines.measureBalance(this.header, this.totals.address);
    return [...this.totals.view().subarray(0, 3)];
  }

  private interceptColumn(): number {
    const { sampleWeights, l2, curvature } = this.input;
    const squares = this.layout.squares.view().filter((_, row) => sampleWeights[row] > 0);
    const rows = sampledIndices(squares.length, 1, SAMPLED_ROWS);
    const median = Float64Array.from(rows, (row) => squares[row]).sort()[rows.length >> 1];
    return CONSTANT.ofRow * median + (CONSTANT.overPenalty * l2) / curvature;
  }
}
