// Which tfjs kernels can be recorded, and on what types. A graph computes in real numbers, which
// hold bool and small counts exactly, but not every int32: arithmetic on those is left to tfjs.
import type * as tf from '@tensorflow/tfjs';
import { unreshaped } from '../../compiler/node.js';
import type { Attributes, Operands } from '../engine-hooks.js';
import { isLazy } from '../lazy-tensor.js';
import { ARITHMETIC, TESTS } from './elementwise.js';
import { type Lowering, type Lowerings, MAX_EXACT_COUNT } from './lowering.js';
import { MOVEMENTS, VIEWS } from './movement.js';
import { QUANTIFIERS, REDUCTIONS, SEARCHES } from './reductions.js';
import { ROUTINES } from './routines.js';

interface Recordable {
  readonly lower: Lowering;
  /** The type of the results, given the operands other than indices. None if it cannot be recorded. */
  typeOf(
    types: readonly tf.DataType[],
    attrs: Attributes,
    inputs: Operands,
  ): tf.DataType | undefined;
}

const typed = (lowerings: Lowerings, typeOf: Recordable['typeOf']): [string, Recordable][] =>
  Object.entries(lowerings).map(([name, lower]) => [name, { lower, typeOf }]);

const isExact = (type: tf.DataType): boolean => type === 'float32' || type === 'bool';
const isNumeric = (type: tf.DataType): boolean => isExact(type) || type === 'int32';
/** An int32 tensor that the graph computes is a mask, a count or a place, and so is exact. */
const isComputed = (x: tf.Tensor): boolean => isLazy(x) && unreshaped(x.lazy.node).kind !== 'input';
const allFloat: Recordable['typeOf'] = (types) =>
  types.every((type) => type === 'float32') ? 'float32' : undefined;
const ofAttributes: Recordable['typeOf'] = (_, { dtype = 'float32' }) =>
  dtype === 'float32' ? dtype : undefined;

const cast: Lowering = (graph, { x }, { dtype }) =>
  dtype === 'bool' ? graph.map('not', graph.map('equal', x, 0)) : x;

const oneHot: Lowering = (graph, { indices }, { depth, onValue, offValue }) => {
  const isOn = graph.map('equal', graph.reshape(indices, [...indices.shape, 1]), graph.iota(depth));
  return graph.map('select', isOn, Math.fround(onValue), Math.fround(offValue));
};

const SEQUENCES: Lowerings = {
  Range: (graph, _, { start, stop, step }) =>
    // With a fractional step, backends round the running sum differently.
    [start, step].every(Number.isInteger)
      ? graph.map(
          'add',
          graph.map('mul', graph.iota(Math.ceil((stop - start) / step)), step),
          start,
        )
      : undefined,
  LinSpace: (graph, _, { start, stop, num }) =>
    num > 1
      ? graph.map('add', graph.map('mul', graph.iota(num), (stop - start) / (num - 1)), start)
      : undefined,
  Fill: (graph, _, { shape, value }) =>
    typeof value === 'number' ? graph.constant(Math.fround(value), shape) : undefined,
};

export const RECORDABLE: ReadonlyMap<string, Recordable> = new Map([
  ...typed({ ...ARITHMETIC, ...REDUCTIONS, ...ROUTINES }, allFloat),
  ...typed({ Select: ARITHMETIC.Select }, ([, t, e]) => (t === e && isExact(t) ? t : undefined)),
  ...typed({ ...TESTS, ...QUANTIFIERS }, (types, _, inputs) =>
    types.every(isExact) || (types.every(isNumeric) && Object.values(inputs).some(isComputed))
      ? 'bool'
      : undefined,
  ),
  ...typed(SEARCHES, ([type]) => (type === 'float32' ? 'int32' : undefined)),
  ...typed(VIEWS, ([type]) => (isNumeric(type) ? type : undefined)),
  ...typed(MOVEMENTS, (types) =>
    isExact(types[0]) && types.every((type) => type === types[0]) ? types[0] : undefined,
  ),
  ...typed(SEQUENCES, ofAttributes),
  ...typed({ Cast: cast }, ([type], { dtype }) =>
    isNumeric(type) && (isExact(dtype) || (dtype === 'int32' && type !== 'float32'))
      ? dtype
      : undefined,
  ),
  ...typed({ OneHot: oneHot }, (_, { dtype = 'int32', onValue, offValue }) =>
    dtype === 'float32' || (dtype === 'int32' && onValue === 1 && offValue === 0)
      ? dtype
      : undefined,
  ),
  // tf.sum makes a mask int32 before it counts it.
  ...typed({ Sum: REDUCTIONS.Sum }, ([type], _, { x }) => {
    const isCount =
      type === 'int32' && isLazy(x) && x.lazy.node.kind === 'map' && x.size <= MAX_EXACT_COUNT;
    return type === 'float32' || isCount ? type : undefined;
  }),
]);
