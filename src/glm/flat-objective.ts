// The linear objective for a device that pays for each launch and each wait. The weights and the
// intercept are one vector, so the solver's passes run once. The device takes a secant step along
// the line by itself, which with L-BFGS pairs is nearly always accepted, so an iteration waits once.
import type { Batch } from '../core/batch.js';
import type { Formula } from '../core/formula.js';
import type { Scope } from '../core/scope.js';
import type { Device, Loss, RowLosses } from '../device/contract.js';
import { isSparse, type Rows } from '../device/rows.js';
import type { Cache, Evaluation, Objective } from '../solver/objective.js';
import type { Blocks } from './block-space.js';
import { type FlatFormulas, flatFormulas, type Layout } from './flat-formulas.js';
import { forEachEntry, repeatEach } from './host-rows.js';
import { type ObjectiveParts, STEPS_BETWEEN_REFRESHES } from './objective.js';
import type { Ridge } from './penalties.js';
import type { Coordinates } from './standardize.js';

export interface FlatParts<V>
  extends Omit<ObjectiveParts<V>, 'inverseHessian' | 'penalties' | 'original'> {
  readonly hasIntercept: boolean;
  readonly hasZeroWeights: boolean;
  readonly targets: V;
  /** None for a caller's loss, which cannot be part of a formula. */
  readonly formula?: Loss;
  readonly ridge: Ridge;
  readonly original?: Pick<Coordinates, 'centre' | 'fromWeights'>;
}

/** The penalty's curvatures are stored in float32, and are multiplied by squares. */
const CURVATURES = { least: 1e-30, most: 1e30 };

export function suitsFlatObjective({ l2, B }: Ridge): boolean {
  const fits = (entry: number): boolean =>
    l2 * entry === 0 || (l2 * entry ** 2 > CURVATURES.least && l2 * entry ** 2 < CURVATURES.most);
  // Beside a dense matrix's large entries, its tiny ones count for nothing.
  if (B && !isSparse(B)) return fits(Float64Array.from(B.values, Math.abs).sort().at(-1) ?? 0);
  return B ? B.values.every(fits) : fits(1);
}

/** mean(loss(Xw + b)) + ½x·Px, of the one block x = [w; b]. */
export class FlatObjective<V> implements Objective<Blocks<V>> {
  readonly isWellScaled = true;
  readonly isRepeatable = true;
  readonly hasSuppliedGradient = false;
  readonly precondition?: Objective<Blocks<V>>['precondition'];
  readonly isSolved?: Objective<Blocks<V>>['isSolved'];
  readonly separable?: Objective<Blocks<V>>['separable'];
  private readonly formulas: FlatFormulas;
  /** P, unless it is zero. */
  private readonly penalty: Blocks<V>[];
  /** The constants of `formulas.original`. */
  private readonly original?: Blocks<V>[];

  /** The scope owns its constants. */
  constructor(
    device: Pick<Device<V>, 'upload'>,
    scope: Scope<Blocks<V>>,
    private readonly parts: FlatParts<V>,
  ) {
    const { width, hasIntercept, ridge, original, diagonal, precondition } = parts;
    const isDense = original !== undefined && !isSparse(original.fromWeights);
    const layout = { width, hasIntercept, isDense };
    const upload = (values: Float64Array): Blocks<V> => scope.adopt([device.upload(values)]);
    this.formulas = flatFormulas(layout);
    this.isSolved = parts.isSolved;
    this.separable = parts.separable;
    this.penalty =
      ridge.l2 > 0 ? [upload(hessianOf(ridge, parts.matrices[0].columns, layout))] : [];
    this.original = original && [
      upload(transposeOf(original.fromWeights, layout)),
      ...(hasIntercept ? [upload(appended(original.centre, 0))] : []),
    ];
    if (diagonal) this.precondition = (g, owner) => owner.multiply(g, diagonal);
    else if (precondition) this.precondition = (g, owner) => this.onWeights(precondition, g, owner);
  }

  evaluate(x: Blocks<V>, batch: Batch<Blocks<V>>): Evaluation<Blocks<V>> {
    const { hasIntercept, offsets } = this.parts;
    const { scope } = batch;
    let margins = this.product(x, scope);
    if (hasIntercept || offsets) {
      const inputs = [batch.temporary(margins), x, ...(offsets ? [[offsets]] : [])];
      margins = run(scope, this.formulas.margins, ...inputs);
    }
    const { values, slopes } = this.parts.loss(margins[0]);
    const losses = { values: scope.adopt([values]), slopes: scope.adopt([slopes]) };
    return this.evaluateFrom(x, margins, losses, 0, batch);
  }

  private evaluateFrom(
    x: Blocks<V>,
    margins: Blocks<V>,
    { values, slopes }: RowLosses<Blocks<V>>,
    age: number,
    batch: Batch<Blocks<V>>,
  ): Evaluation<Blocks<V>> {
    const { matrices, width, rowWeights, formula } = this.parts;
    const { formulas, penalty } = this;
    const { scope } = batch;
    const mean = batch.dot(batch.temporary(values), [rowWeights]);
    const product = batch.temporary([matrices[0].multiplyTransposed(slopes[0], width)]);
    const [gradient, Px] = scope.compute(formulas.gradient, [
      product,
      slopes,
      x,
      ...penalty,
    ]).vectors;
    const squares = Px && batch.dot(x, batch.temporary(Px));
    const original =
      this.original && batch.temporary(run(scope, formulas.original, gradient, ...this.original));
    const cache: Cache<Blocks<V>> = { age, dispose: () => scope.free(margins, slopes) };
    return {
      gradient,
      value: () => mean() + (squares?.() ?? 0) / 2,
      squaredNorm: original && batch.dot(original, original),
      cache: formula
        ? { ...cache, secantStep: this.secantStep(formula, [x, gradient, margins, slopes], age) }
        : cache,
    };
  }

  private secantStep(loss: Loss, start: Blocks<V>[], age: number): Cache<Blocks<V>>['secantStep'] {
    const constants = [[this.parts.targets], [this.parts.rowWeights], ...this.penalty];
    return (direction, trial, batch) => {
      const products = batch.temporary(this.product(direction, batch.scope));
      const { vectors, sums } = batch.compute(
        this.formulas.secant(loss, this.parts.hasZeroWeights),
        [products, direction, ...start, ...constants],
        trial === 1 ? [] : [trial],
      );
      const [x, margins, values, slopes] = vectors;
      if (age < STEPS_BETWEEN_REFRESHES) {
        const evaluation = this.evaluateFrom(x, margins, { values, slopes }, age + 1, batch);
        return { x, step: sums[0], evaluation };
      }
      batch.scope.free(margins, values, slopes);
      return { x, step: sums[0], evaluation: this.evaluate(x, batch) };
    };
  }

  /** Xw */
  private product(x: Blocks<V>, scope: Scope<Blocks<V>>): Blocks<V> {
    const { matrices, width, hasIntercept } = this.parts;
    const w = hasIntercept ? run(scope, this.formulas.weights, x) : x;
    const product = scope.adopt([matrices[0].multiply(w[0], width)]);
    if (hasIntercept) scope.free(w);
    return product;
  }

  private onWeights(map: (w: V) => V, x: Blocks<V>, scope: Scope<Blocks<V>>): Blocks<V> {
    if (!this.parts.hasIntercept) return scope.adopt([map(x[0])]);
    const w = run(scope, this.formulas.weights, x);
    const mapped = scope.adopt([map(w[0])]);
    const joined = run(scope, this.formulas.withIntercept, mapped, x);
    scope.free(w, mapped);
    return joined;
  }
}

function run<W>(scope: Scope<W>, formula: Formula, ...inputs: W[]): W {
  return scope.compute(formula, inputs).vectors[0];
}

function appended(values: Float64Array, last: number): Float64Array {
  const longer = new Float64Array(values.length + 1).fill(last);
  longer.set(values);
  return longer;
}

/** A matrix on [w; b] from the terms of its entries on w, and its one entry for the intercept. */
function onFlat(
  columns: number,
  { width, hasIntercept, isDense }: Layout,
  forIntercept: number,
  fill: (add: (row: number, column: number, term: number) => void) => void,
): Float64Array {
  const size = columns + Number(hasIntercept);
  const entries = new Float64Array(isDense ? size * size : size);
  if (hasIntercept) entries[entries.length - 1] = forIntercept;
  fill((row, column, term) => {
    entries[isDense ? row * size + column : row] += term;
  });
  return isDense ? entries : repeatEach(entries, width);
}

/** l2·BᵀB */
function hessianOf({ l2, B }: Ridge, columns: number, layout: Layout): Float64Array {
  return onFlat(columns, layout, 0, (add) => {
    if (!B || isSparse(B)) {
      for (let j = 0; j < columns; j++) add(j, j, l2 * (B?.values[j] ?? 1) ** 2);
      return;
    }
    forEachEntry(B, (row, i, value) => {
      for (let j = 0; j < columns; j++) add(i, j, l2 * value * B.values[row * columns + j]);
    });
  });
}

function transposeOf(T: Rows, layout: Layout): Float64Array {
  return onFlat(T.columns, layout, 1, (add) =>
    forEachEntry(T, (row, column, value) => add(column, row, value)),
  );
}
