import type * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import type { Handle, Operand, OpScope } from './binding.js';
import { axis, STACK_ENTRIES, scalar } from './ops.js';

/** A stack takes three ops, and so do this many products and their sum. */
const MAX_SCALED_IN_TURN = 2;

type Terms = readonly Term<tf.Tensor>[];

/** For terms that pass `fitsFloat32`. Every coefficient is uploaded before any op is queued. */
export function combine(scope: OpScope, terms: Terms, room = STACK_ENTRIES): Handle {
  for (const [, vector] of terms) scope.preload(vector);
  const count = Math.max(MAX_SCALED_IN_TURN, Math.floor(room / terms[0][1].size));
  const groups: Terms[] = [];
  for (let at = 0; at < terms.length; at += count) groups.push(terms.slice(at, at + count));
  const parts = groups.map((group) =>
    group.filter(([coefficient]) => coefficient !== 1).length > MAX_SCALED_IN_TURN
      ? stacked(scope, group)
      : inTurn(scope, group),
  );
  const uploads = parts.flatMap(({ uploaded }) => uploaded);
  let total = parts[0].run();
  for (const { run } of parts.slice(1)) {
    scope.clear([total, ...uploads]);
    total = scope.run('AddV2', [total, run()]);
  }
  return total;
}

/** Some terms whose coefficients are on the device. */
interface Part {
  readonly uploaded: Handle[];
  run(): Handle;
}

/** Not a matrix product, which a GPU may round to TF32. */
function stacked(scope: OpScope, terms: Terms): Part {
  const coefficients = Float32Array.from(terms, ([coefficient]) => coefficient);
  const column = scope.upload(coefficients, [terms.length, 1], 'float32');
  const vectors = terms.map(([, vector]) => vector);
  return {
    uploaded: [column],
    run() {
      const rows = scope.run('Pack', vectors, { N: vectors.length, T: 'float32' });
      return scope.run('Sum', [scope.run('Mul', [rows, column]), axis(scope, 0)]);
    },
  };
}

function inTurn(scope: OpScope, terms: Terms): Part {
  const isDifference = terms.length === 2 && terms[1][0] === -1;
  const factors = terms.map(([coefficient], at) =>
    coefficient === 1 || (isDifference && at === 1) ? undefined : scalar(scope, coefficient),
  );
  return {
    uploaded: [],
    run() {
      const operands = terms.map(([, vector], at): Operand => {
        const factor = factors[at];
        return factor ? scope.run('Mul', [vector, factor]) : vector;
      });
      if (terms.length === 1 && factors[0]) return operands[0];
      if (terms.length === 2) return scope.run(isDifference ? 'Sub' : 'AddV2', operands);
      return scope.run('AddN', operands, { N: operands.length, T: 'float32' });
    },
  };
}
