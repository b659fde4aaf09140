import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../autodiff/compiler.js';
import { inRecordableOps } from '../autodiff/differentiate.js';
import type { Placement } from '../device/placement.js';
import { badDiagonal, type Preconditioner } from '../solver/options.js';
import type { Structure, VariablesLike } from './structure.js';

/** Throws unless a diagonal preconditioner is positive and finite, and gives its entries. A function shows itself in use. */
export async function checkPreconditioner<X extends VariablesLike<X>>(
  preconditioner: Preconditioner<X> | undefined,
  structure: Structure<X>,
): Promise<Float32Array | undefined> {
  if (preconditioner === undefined || typeof preconditioner === 'function') return undefined;
  const diagonal = structure.join(structure.list(preconditioner, NAME));
  const entries = await diagonal.data<'float32'>().finally(() => diagonal.dispose());
  if (!entries.every((entry) => entry > 0 && entry < Infinity)) throw badDiagonal();
  return entries;
}

export type FlatPreconditioner = (gradient: tf.Tensor) => tf.Tensor;

const NAME = 'The preconditioner';

/** A caller's preconditioner, as a function of one flat vector. */
export function flatPreconditioner<X extends VariablesLike<X>>(
  preconditioner: Preconditioner<X> | undefined,
  structure: Structure<X>,
): FlatPreconditioner | undefined {
  if (preconditioner === undefined) return undefined;
  if (typeof preconditioner !== 'function') {
    return (gradient) =>
      tf.tidy(() => tf.mul(gradient, structure.join(structure.list(preconditioner, NAME))));
  }
  return (gradient) =>
    tf.tidy(() => {
      const result = preconditioner(structure.arrange(structure.split(gradient)));
      return structure.join(structure.list(result, `${NAME}'s result`));
    });
}

/** Beside the active backend its ops are compiled, as an objective's are, to run where the vectors lie. */
export function placedPreconditioner(
  precondition: FlatPreconditioner | undefined,
  { isAside, executor }: Placement,
): FlatPreconditioner | undefined {
  if (!precondition || !isAside) return precondition;
  const evaluator = new Evaluator('auto', false, executor);
  return (gradient) =>
    evaluator.evaluate([gradient], () => [inRecordableOps(() => precondition(gradient))])[0];
}
