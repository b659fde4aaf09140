import { DataError } from '../core/errors.js';
import { describe } from '../core/option-checks.js';
import type { CustomLoss, Response } from '../glm/data.js';
import { type GlmLoss, LOSSES } from '../glm/losses.js';
import { type Classes, listLabels } from './labels.js';
import type { EstimatorOptions } from './options.js';
import { LARGEST_ENTRY, LARGEST_FLOAT32 } from './precision.js';

/** The most entries in softmax's margins or weights, of which a fit holds several copies. */
const MOST_SOFTMAX_ENTRIES = 2 ** 28;

export interface Shape {
  readonly rows: number;
  readonly columns: number;
  readonly precision: 'float32' | 'float64';
}

/** Turns a caller's y into the targets that the loss takes. */
export function encodeResponse<V>(
  y: ArrayLike<unknown>,
  classes: Classes | undefined,
  shape: Shape,
  { loss = 'squared', huberDelta, intercept = true, offset }: EstimatorOptions<V>,
): Response<V> {
  if (huberDelta !== undefined && loss !== 'huber') {
    throw new RangeError("Option 'huberDelta' needs the 'huber' loss. Set that, or leave it out.");
  }
  const glmLoss = LOSSES[typeof loss === 'string' ? loss : 'custom'];
  const { name, target } = glmLoss;
  let targets: Float64Array;
  if (!classes) targets = values(y, shape, target === 'count');
  else targets = target === 'multiclass' ? oneHot(classes, shape) : signs(classes, name);
  const width = targets.length / shape.rows;
  const formula =
    glmLoss.formula?.({ delta: huberDelta ?? 1, classes: width }) ?? (loss as CustomLoss<V>);
  const offsets = offset && checkedOffsets(offset, shape.rows, name);
  return { loss: glmLoss, formula, targets, width, intercept, offsets };
}

export function checkTakesOffset(loss: GlmLoss['name']): void {
  if (loss !== 'softmax') return;
  throw new DataError(
    (say) =>
      `${say.option('offset')} does not work with ${say.loss(loss)}: a number added to every class's margin changes nothing. Leave it out, or for two classes use ${say.loss('logistic')}.`,
  );
}

export function checkedOffsets(
  given: ArrayLike<unknown>,
  rows: number,
  loss: GlmLoss['name'],
): Float64Array {
  checkTakesOffset(loss);
  checkLength(given, 'offset', rows);
  const offsets = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const value = given[row];
    if (!Number.isFinite(value)) {
      const remedy =
        value === -Infinity ? 'If it is the log of an exposure of 0,' : 'Fill it in or';
      throw new RangeError(
        `offset holds ${describe(value)} at row ${row}, where a finite number is needed. ${remedy} drop the row.`,
      );
    }
    offsets[row] = value as number;
  }
  return offsets;
}

export function checkLength(values: { length: number }, name: string, rows: number): void {
  if (values.length === rows) return;
  throw new RangeError(
    `${name} has ${values.length} entries, but X has ${rows} rows. Give one for each row.`,
  );
}

function values(y: ArrayLike<unknown>, { precision }: Shape, areCounts: boolean): Float64Array {
  const largest = precision === 'float32' ? LARGEST_FLOAT32 : LARGEST_ENTRY;
  const least = areCounts ? 0 : -largest;
  const targets = new Float64Array(y.length);
  for (let row = 0; row < y.length; row++) {
    const value = typeof y[row] === 'boolean' ? Number(y[row]) : y[row];
    if (typeof value === 'number' && value >= least && value <= largest) targets[row] = value;
    else {
      const problem = problemWith(value, largest, precision);
      throw new DataError((say) => `${say.y} holds ${describe(value)} ${say.row(row)}, ${problem}`);
    }
  }
  return targets;
}

function problemWith(value: unknown, largest: number, precision: string): string {
  if (typeof value === 'string') {
    return "where a finite number is needed. Convert it, or for labels use the 'logistic' or 'softmax' loss.";
  }
  if (!Number.isFinite(value))
    return 'where a finite number is needed. Fill it in or drop the row.';
  return Math.abs(value as number) > largest
    ? `beyond the range of ±${largest.toPrecision(2)} that a ${precision} fit takes. Rescale it.`
    : 'but the Poisson loss needs counts or rates of 0 or more. Correct it, or use another loss.';
}

const ONE_CLASS = 'Include rows of another class.';

function signs({ labels, indices }: Classes, loss: string): Float64Array {
  if (labels.length !== 2) {
    throw new DataError(
      (say) =>
        `The ${loss} loss needs exactly two labels, but ${say.y} has ${labels.length}: ${listLabels(labels)}. ` +
        (labels.length < 2 ? ONE_CLASS : `Use ${say.loss('softmax')}, or map them to two classes.`),
    );
  }
  const targets = new Float64Array(indices.length);
  for (let row = 0; row < indices.length; row++) targets[row] = 2 * indices[row] - 1;
  return targets;
}

function oneHot({ labels, indices }: Classes, { rows, columns }: Shape): Float64Array {
  const width = labels.length;
  if (width < 2) {
    throw new DataError(
      (say) =>
        `The softmax loss needs two labels or more, but ${say.y} has only ${listLabels(labels)}. ${ONE_CLASS}`,
    );
  }
  if (Math.max(rows, columns) * width > MOST_SOFTMAX_ENTRIES) {
    throw new DataError(
      (say) =>
        `${say.y} has ${width} labels (${listLabels(labels)}), too many for ${rows} rows and ${columns} columns: labels times either may be ${MOST_SOFTMAX_ENTRIES} at most. Merge classes, or if y is a quantity use ${say.loss('squared')}.`,
    );
  }
  const targets = new Float64Array(rows * width);
  for (let row = 0; row < rows; row++) targets[row * width + indices[row]] = 1;
  return targets;
}
