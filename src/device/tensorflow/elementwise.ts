import type * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import type { Handle, Operand, OpScope } from './binding.js';
import { axis, STACK_ENTRIES, scalar, stack } from './ops.js';

/** Fewer terms than this take no more ops one by one. */
const MIN_STACKED = 4;

/** For terms that pass `fitsFloat32`. */
export function combine(scope: OpScope, terms: readonly Term<tf.Tensor>[]): Handle {
  const stacked = terms.length >= MIN_STACKED && terms.length * terms[0][1].size <= STACK_ENTRIES;
  return stacked ? combineStacked(scope, terms) : combineInTurn(scope, terms);
}

/** Not a matrix product, which a GPU may round to TF32. */
function combineStacked(scope: OpScope, terms: readonly Term<tf.Tensor>[]): Handle {
  const coefficients = Float32Array.from(terms, ([coefficient]) => coefficient);
  const vectors = terms.map(([, vector]) => vector);
  const column = scope.upload(coefficients, [terms.length, 1], 'float32');
  return scope.run('Sum', [scope.run('Mul', [stack(scope, vectors), column]), axis(scope, 0)]);
}

function combineInTurn(scope: OpScope, [first, ...rest]: readonly Term<tf.Tensor>[]): Handle {
  const scaled = ([coefficient, vector]: Term<tf.Tensor>): Handle =>
    scope.run('Mul', [vector, scalar(scope, coefficient)]);
  const operand = (term: Term<tf.Tensor>): Operand => (term[0] === 1 ? term[1] : scaled(term));
  if (rest.length === 0) return scaled(first);
  return rest.reduce((total: Operand, term) => {
    const sum = scope.run('AddV2', [total, operand(term)]);
    scope.clear([sum]);
    return sum;
  }, operand(first));
}
