// The elementary functions as functions of a module. A call is slower than the same code in line, but
// far quicker to generate, and gives the same bits.
import { ELEMENTWISE, type ElementwiseOp } from '../../../compiler/elementwise.js';
import { Scalars, scalarsOf } from '../../../compiler/kernel.js';
import { Arithmetic } from './arithmetic.js';
import { expandElementary } from './elementary.js';
import { type FunctionBody, get } from './encoding.js';
import type { Format } from './formats.js';
import { FunctionBuilder } from './function-builder.js';
import type { ModuleBuilder } from './module-builder.js';

const bodies = new Map<string, FunctionBody>();

/** The index of the function that computes an op. */
export function subroutine(module: ModuleBuilder, op: ElementwiseOp, format: Format): number {
  const key = `${op} ${format.name}`;
  return module.once(
    key,
    () => bodies.get(key) ?? (bodies.set(key, emit(op, format)).get(key) as FunctionBody),
  );
}

function emit(op: ElementwiseOp, format: Format): FunctionBody {
  const scalars = new Scalars();
  const at = { offset: 0, strides: [], lookups: [] };
  const parameters = Array.from({ length: ELEMENTWISE[op].evaluate.length }, (_, buffer) =>
    scalars.leaf({ kind: 'load', buffer, at }),
  );
  const [{ value }] = expandElementary(
    [{ buffer: 0, at, value: scalars.make(op, parameters) }],
    format,
    true,
  );
  const builder = new FunctionBuilder(0);
  const arithmetic = new Arithmetic(builder, format, format.lanes);
  for (const term of scalarsOf([value])) {
    arithmetic.add(term, (leaf) => ({ index: (leaf as { buffer: number }).buffer, depth: 0 }));
  }
  builder.emit(0, get(arithmetic.number(value).index));
  return { ...builder.finish([]), isOnVectors: true };
}
