import * as tf from '@tensorflow/tfjs';
import { describe, NON_NEGATIVE } from '../core/option-checks.js';
import { byName, type Entry, isRecord } from './by-name.js';
import type { OutputLoss } from './output-loss.js';

/** The weight of each class, by its number; a class that was given none is a hole. */
export type ClassTable = readonly (number | undefined)[];

/** A table for each output that has class weights. */
export function classTables(given: unknown, outputs: OutputLoss[]): (ClassTable | undefined)[] {
  if (given === undefined) return [];
  const isLone =
    (isRecord(given) || Array.isArray(given)) &&
    Object.values(given).every((value) => typeof value !== 'object');
  const names = outputs.map(({ name }) => name);
  if (isLone && names.length > 1) {
    throw new TypeError(
      `classWeight must be an array or record that says which of [${names.join(', ')}] it is for.`,
    );
  }
  return byName(given, names, 'classWeight', isLone).map((entry, index) =>
    entry.value == null ? undefined : classTable(entry, outputs[index]),
  );
}

function classTable({ value, label }: Entry, { name, shape }: OutputLoss): ClassTable {
  if (shape.length !== 2) {
    throw new RangeError(
      `${label} needs one class a row, but output '${name}' has rank ${shape.length}. Use sampleWeight.`,
    );
  }
  const table: number[] = [];
  for (const [key, weight] of Object.entries(value as object)) {
    if (!/^\d{1,7}$/.test(key) || !NON_NEGATIVE.accepts(weight)) {
      throw new RangeError(
        `${label} must map each class number to ${NON_NEGATIVE.expected}, but maps '${key}' to ${describe(weight)}.`,
      );
    }
    table[Number(key)] = weight;
  }
  return table;
}

/** The class of each row, from one-hot targets or a column of class numbers. Call it in a tidy. */
export function classesOf(targets: tf.Tensor): tf.Tensor {
  return targets.shape[1] === 1 ? tf.reshape(targets, [-1]) : tf.argMax(targets, 1);
}

/** The weight of each row's class. Call it in a tidy. */
export function weighClasses(targets: tf.Tensor, table: ClassTable): tf.Tensor {
  const weights = tf.tensor1d(Float32Array.from(table, (weight) => weight ?? 0));
  return tf.gather(weights, tf.cast(classesOf(targets), 'int32'));
}
