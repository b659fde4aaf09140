import * as tf from '@tensorflow/tfjs';
import type { Chunk } from './chunk.js';
import { type ClassTable, classesOf } from './class-weights.js';
import type { Network } from './network.js';

/** Reads a chunk back, and throws for the first number in it that cannot be trained on. */
export async function checkValues(
  chunk: Chunk,
  { model, outputs }: Network,
  tables: readonly (ClassTable | undefined)[],
  { origin, firstRow }: { origin: string; firstRow: number },
): Promise<void> {
  async function demand(
    tensor: tf.Tensor,
    label: string,
    accepts: (value: number) => boolean,
    remedy: string,
  ): Promise<void> {
    const values = await tensor.data();
    for (let index = 0; index < values.length; index++) {
      if (accepts(values[index])) continue;
      const row = firstRow + Math.floor(index / (tensor.size / chunk.rows));
      throw new RangeError(`${origin}${label} holds ${values[index]} in row ${row}. ${remedy}`);
    }
  }
  const labelled = (label: string, names: string[], index: number): string =>
    names.length > 1 ? `${label} for '${names[index]}'` : label;

  for (const [index, input] of chunk.inputs.entries()) {
    await demand(input, labelled('xs', model.inputNames, index), Number.isFinite, NOT_FINITE);
  }
  for (const [index, { shape, isSparse }] of outputs.entries()) {
    const [targets, weights, table] = [chunk.targets[index], chunk.weights[index], tables[index]];
    const ys = labelled('ys', model.outputNames, index);
    await demand(targets, ys, Number.isFinite, NOT_FINITE);
    if (isSparse) {
      const classes = shape.at(-1) ?? Infinity;
      const isClass = (y: number): boolean => Number.isInteger(y) && y >= 0 && y < classes;
      await demand(targets, ys, isClass, `Labels must be whole numbers from 0 to ${classes - 1}.`);
    }
    if (weights) {
      const label = labelled('sampleWeight', model.outputNames, index);
      const isWeight = (weight: number): boolean => weight >= 0 && weight < Infinity;
      await demand(weights, label, isWeight, 'Weights must be finite, and 0 or more.');
    }
    if (table) {
      const classes = tf.tidy(() => classesOf(targets));
      const remedy = 'classWeight has no weight for that class: give it one.';
      await demand(classes, ys, (y) => table[y] !== undefined, remedy).finally(() =>
        classes.dispose(),
      );
    }
  }
}

const NOT_FINITE = 'Drop such rows, or fill in their values.';
