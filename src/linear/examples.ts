// Rows with their targets, and a table's columns as those targets.
import { counted, listed } from '../core/phrases.js';
import type { Rows } from '../device/rows.js';
import { type GlmLoss, isClassifier, LOSSES, type LossName } from '../glm/losses.js';
import { FEWEST_IDENTIFIERS } from '../table/features.js';
import type { Messages } from '../table/messages.js';
import type { Column, NumberColumn } from '../table/table.js';
import type { Split } from './holdout.js';
import type { Input } from './input-section.js';
import type { Label } from './types.js';

export interface Examples {
  readonly X: Rows;
  readonly y: ArrayLike<Label>;
  readonly weights?: Float64Array;
  readonly offset?: Float64Array;
}

/** Its `weights` are 0 for the rows that are held out. */
export interface TrainingData<I extends Input = Input> extends Examples {
  readonly loss: GlmLoss['name'];
  readonly input: I;
  readonly heldOut?: Split['heldOut'];
}

export function targetsOf(
  column: Column,
  loss: GlmLoss['name'],
  lines: Int32Array,
  messages: Messages,
): Examples['y'] {
  if (column.kind === 'text') return Array.from(column.codes, (code) => column.categories[code]);
  if (LOSSES[loss].target === 'count') {
    refuseNegative(column, `the ${loss} loss needs counts`, lines, messages);
  }
  return column.values;
}

export function weightsOf(
  column: NumberColumn,
  lines: Int32Array,
  messages: Messages,
): Float64Array {
  refuseNegative(column, `${messages.say.option('sampleWeight')} needs weights`, lines, messages);
  return column.values;
}

function refuseNegative(
  { name, values }: NumberColumn,
  need: string,
  lines: Int32Array,
  messages: Messages,
): void {
  const row = values.findIndex((value) => value < 0);
  if (row < 0) return;
  throw messages.error(
    `column '${name}' holds ${values[row]}, but ${need} of 0 or more. Correct it, or choose another column.`,
    lines[row],
  );
}

export function chooseLoss(
  target: Column,
  given: GlmLoss['name'] | undefined,
  messages: Messages,
): GlmLoss['name'] {
  if (target.kind === 'number') return given ?? lossForNumbers(target.values, messages);
  const { name, categories, codes } = target;
  const { option, loss: sayLoss } = messages.say;
  if (given && !isClassifier(given)) {
    throw messages.error(
      `the target '${name}' holds text (${listed(categories, 3)}), but the ${given} loss needs numbers. Leave out ${option('loss')}, or name another ${option('target')}.`,
    );
  }
  if (given) return given;
  if (categories.length > Math.max(FEWEST_IDENTIFIERS, codes.length / 2)) {
    throw messages.error(
      `the target '${name}' has ${counted(categories.length, 'text')} in ${counted(codes.length, 'row')}, like identifiers. Name another ${option('target')}, or insist with ${sayLoss('softmax')}.`,
    );
  }
  const loss = categories.length > 2 ? 'softmax' : 'logistic';
  messages.note(`'${name}' has ${counted(categories.length, 'label')}, so the loss is ${loss}.`);
  return loss;
}

export function lossForNumbers(y: Float64Array, messages: Messages): LossName {
  const other = y.find((value) => value !== y[0]);
  if (y.length > 2 && other !== undefined && y.every((v) => v === y[0] || v === other)) {
    messages.note(
      `The loss is squared. For two classes, as here, try ${messages.say.loss('logistic')}.`,
    );
  }
  return 'squared';
}
