import type { Shape } from '../../compiler/node.js';
import type { DataType, Handle, Operand, OpScope } from './binding.js';

/** Vectors are joined, so that one op serves many, up to this many entries in all. */
export const STACK_ENTRIES = 2 ** 26;

export function toFloat64(scope: OpScope, operand: Operand): Handle {
  return scope.run('Cast', [operand], { DstT: 'float64' });
}

export function toFloat32(scope: OpScope, operand: Operand): Handle {
  return scope.run('Cast', [operand], { DstT: 'float32' });
}

export function scalar(scope: OpScope, value: number): Handle {
  const key = Object.is(value, -0) ? '-0' : `${Math.fround(value)}`;
  return scope.constant(key, () => scope.upload(Float32Array.of(value), [], 'float32'));
}

/** As int32, which TensorFlow keeps on the host, where ops want their axes and shapes. */
export function integers(scope: OpScope, values: Shape, shape = [values.length]): Handle {
  return scope.constant(`${values} in ${shape}`, () =>
    scope.upload(Int32Array.from(values), shape, 'int32'),
  );
}

export function axis(scope: OpScope, index: number): Handle {
  return integers(scope, [index], []);
}

export function reshape(scope: OpScope, operand: Operand, shape: Shape): Handle {
  return scope.run('Reshape', [operand, integers(scope, shape)]);
}

export function concat(
  scope: OpScope,
  pieces: readonly Operand[],
  type: DataType,
  along = 0,
): Operand {
  if (pieces.length === 1) return pieces[0];
  const attributes = { N: pieces.length, T: type, Tidx: 'int32' } as const;
  return scope.run('ConcatV2', [...pieces, axis(scope, along)], attributes);
}
