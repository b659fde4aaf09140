import type { DataType, Handle, Operand, OpScope } from './binding.js';

/** Vectors are stacked, so that one op serves many, up to this many entries in all. */
export const STACK_ENTRIES = 2 ** 22;

export function toFloat64(scope: OpScope, operand: Operand): Handle {
  return scope.run('Cast', [operand], { DstT: 'float64' });
}

export function toFloat32(scope: OpScope, operand: Operand): Handle {
  return scope.run('Cast', [operand], { DstT: 'float32' });
}

export function scalar(scope: OpScope, value: number): Handle {
  return scope.upload(Float32Array.of(value), [], 'float32');
}

/** An int32, which TensorFlow keeps on the host, where ops want their axes and shapes. */
export function axis(scope: OpScope, index: number): Handle {
  return scope.upload(Int32Array.of(index), [], 'int32');
}

export function reshape(scope: OpScope, operand: Operand, shape: number[]): Handle {
  const sizes = scope.upload(Int32Array.from(shape), [shape.length], 'int32');
  return scope.run('Reshape', [operand, sizes]);
}

/** Non-negative integers as int64, which unlike int32 stays on a GPU between ops. */
export function indices(scope: OpScope, values: readonly number[]): Handle {
  const words = new Int32Array(2 * values.length);
  for (const [at, value] of values.entries()) words[2 * at] = value;
  return scope.upload(words, [values.length], 'int64');
}

/** The float32 vectors as the rows of a matrix. */
export function stack(scope: OpScope, vectors: readonly Operand[]): Handle {
  return scope.run('Pack', vectors, { N: vectors.length, T: 'float32' });
}

export function concat(scope: OpScope, vectors: readonly Handle[], type: DataType): Handle {
  if (vectors.length === 1) return vectors[0];
  const attributes = { N: vectors.length, T: type, Tidx: 'int32' } as const;
  return scope.run('ConcatV2', [...vectors, axis(scope, 0)], attributes);
}
