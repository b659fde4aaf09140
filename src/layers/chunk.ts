import * as tf from '@tensorflow/tfjs';
import { checkTensor } from '../minimize/structure.js';
import { byName, type Entry } from './by-name.js';
import type { OutputLoss } from './output-loss.js';

/** Some rows of the data, in the order of the model's inputs and outputs. */
export type Chunk = {
  readonly rows: number;
  readonly inputs: tf.Tensor[];
  readonly targets: tf.Tensor[];
  /** For each output, a weight for each row, if it has any. */
  readonly weights: (tf.Tensor | undefined)[];
};

/** Data as a caller gives it. */
export interface Examples {
  readonly xs: unknown;
  readonly ys: unknown;
  readonly sampleWeight?: unknown;
}

/** Checks examples against a model. The chunk's tensors are new, and share the examples' data. */
export function toChunk(
  examples: Examples,
  { model, outputs }: { model: tf.LayersModel; outputs: OutputLoss[] },
  origin: string,
): Chunk {
  const { inputNames, outputNames } = model;
  const { sampleWeight } = examples;
  const isList =
    Array.isArray(sampleWeight) &&
    (sampleWeight.length === 0 || typeof sampleWeight[0] === 'number');
  let first: { rows: number; label: string } | undefined;

  function conform({ value, label }: Entry, shape: tf.Shape): tf.Tensor {
    const tensor = checkTensor(value, label);
    const actual = tensor.rank === shape.length - 1 ? [...tensor.shape, 1] : tensor.shape;
    const fits = (size: number | null, axis: number): boolean =>
      axis === 0 || size === null || size === actual[axis];
    if (tensor.rank === 0 || actual.length !== shape.length || !shape.every(fits)) {
      const expected = ['rows', ...shape.slice(1).map((size) => size ?? 'any')];
      throw new RangeError(
        `${label} must have shape [${expected}] to suit the model and its loss, but has shape [${tensor.shape}].`,
      );
    }
    first ??= { rows: actual[0], label };
    if (actual[0] !== first.rows) {
      throw new RangeError(
        `${label} has ${actual[0]} rows, but ${first.label} has ${first.rows}. They must be equal.`,
      );
    }
    return tf.reshape(tensor, actual);
  }

  return tf.tidy(() => {
    const inputs = tensorEntries(examples.xs, inputNames, `${origin}xs`).map((entry, index) =>
      conform(entry, model.inputs[index].shape),
    );
    const targets = tensorEntries(examples.ys, outputNames, `${origin}ys`).map((entry, index) =>
      conform(entry, targetShape(outputs[index])),
    );
    const given = isList ? asTensor(sampleWeight) : sampleWeight;
    const weights = byName(given, outputNames, `${origin}sampleWeight`).map(({ value, label }) =>
      value == null ? undefined : conform({ value: asTensor(value), label }, [null]),
    );
    return { rows: inputs[0].shape[0], inputs, targets, weights };
  });
}

function tensorEntries(given: unknown, names: string[], label: string): Entry[] {
  if (Array.isArray(given) && given.flat(1).some((entry) => typeof entry === 'number')) {
    checkTensor(given, label);
  }
  if (given instanceof tf.Tensor && names.length > 1) {
    throw new TypeError(
      `${label} must be an array or record with a tensor for each of [${names.join(', ')}], but is one tensor.`,
    );
  }
  return byName(given, names, label);
}

function asTensor(weights: unknown): unknown {
  const isNumbers = Array.isArray(weights) || ArrayBuffer.isView(weights);
  return isNumbers ? tf.tensor1d(Float32Array.from(weights as number[])) : weights;
}

function targetShape({ shape, isSparse }: OutputLoss): tf.Shape {
  return isSparse ? [...shape.slice(0, -1), 1] : shape;
}

export function sliceChunk(chunk: Chunk, start: number, rows: number): Chunk {
  return cutChunk(chunk, rows, (tensor) => tf.slice(tensor, start, rows));
}

export function gatherChunk(chunk: Chunk, rows: number[]): Chunk {
  // On wasm, a gather of nothing has the wrong shape.
  if (rows.length === 0) return sliceChunk(chunk, 0, 0);
  return cutChunk(chunk, rows.length, (tensor) => tf.gather(tensor, rows));
}

function cutChunk(chunk: Chunk, rows: number, cut: (tensor: tf.Tensor) => tf.Tensor): Chunk {
  return tf.tidy(() => ({
    rows,
    inputs: chunk.inputs.map(cut),
    targets: chunk.targets.map(cut),
    weights: chunk.weights.map((weight) => weight && cut(weight)),
  }));
}
