import * as tf from '@tensorflow/tfjs';
import { Formula } from '../formula.js';
import type { Address } from '../routines.js';
import type { Runtime } from '../runtime.js';
import { loopsOver, ONCE, runLoops, stridesOf } from './axes.js';
import type { FusedGradient, KernelOverride, OpOverrides } from './override.js';
import { cornerOf, runOnTiles } from './tiles.js';

export interface Operand {
  readonly address: Address;
  readonly shape: readonly number[];
}

/** A formula of two operands, each broadcast to `shape`. */
export function broadcastFormula(
  runtime: Runtime,
  formula: Formula,
  a: Operand,
  b: Operand,
  shape: number[],
): tf.TensorInfo {
  const rank = shape.length;
  const loops = loopsOver(shape, stridesOf(a.shape, rank), stridesOf(b.shape, rank));
  const [columns = ONCE, rows = ONCE, ...outer] = loops;
  const [aRow, bRow] = rows.strides;
  const [aColumn, bColumn] = columns.strides;
  return runtime.heap.output(shape, (out) => {
    let to = out;
    runLoops(outer, a.address, b.address, (x, y) => {
      runOnTiles(runtime, 'applyFormula', [rows.count, columns.count], (tile) => [
        formula,
        cornerOf(tile, x, aRow, aColumn),
        aRow,
        aColumn,
        cornerOf(tile, y, bRow, bColumn),
        bRow,
        bColumn,
        tile.rows,
        tile.columns,
        cornerOf(tile, to, columns.count),
      ]);
      to += rows.count * columns.count * 4;
    });
  });
}

export function elementwiseOps(runtime: Runtime): OpOverrides {
  const { heap, routines } = runtime;
  const operand = (x: tf.Tensor): Operand => ({ address: heap.addressOf(x), shape: x.shape });

  function apply(formula: Formula, a: tf.Tensor, b: tf.Tensor): tf.TensorInfo {
    const shape = tf.backend_util.assertAndGetBroadcastShape(a.shape, b.shape);
    return broadcastFormula(runtime, formula, operand(a), operand(b), shape);
  }

  const binary =
    (formula: Formula): KernelOverride =>
    ({ a, b }) =>
      apply(formula, a, b);
  const unary =
    (formula: Formula): KernelOverride =>
    ({ x }) =>
      apply(formula, x, x);
  const gradient =
    (formula: Formula): FusedGradient =>
    (upstream, saved) =>
      heap.toTensor(apply(formula, upstream, saved));

  const clipGradient: FusedGradient = (upstream, x, attributes) => {
    const [dy, values] = [heap.addressOf(upstream, x.size), heap.addressOf(x)];
    const [low, high] = [attributes.clipValueMin as number, attributes.clipValueMax as number];
    return heap.toTensor(
      heap.output(x.shape, (out) => routines.clipGradient(dy, values, x.size, low, high, out)),
    );
  };

  return {
    kernels: {
      Add: binary(Formula.Add),
      Sub: binary(Formula.Subtract),
      Multiply: binary(Formula.Multiply),
      RealDiv: binary(Formula.Divide),
      Neg: unary(Formula.Negate),
      Square: unary(Formula.Square),
      Sqrt: unary(Formula.Sqrt),
      Relu: unary(Formula.Relu),
      Exp: unary(Formula.Exp),
      Log: unary(Formula.Log),
      Tanh: unary(Formula.Tanh),
      Sigmoid: unary(Formula.Sigmoid),
    },
    gradients: {
      Square: gradient(Formula.SquareGradient),
      Sqrt: gradient(Formula.SqrtGradient),
      Relu: gradient(Formula.ReluGradient),
      Tanh: gradient(Formula.TanhGradient),
      Sigmoid: gradient(Formula.SigmoidGradient),
      ClipByValue: clipGradient,
    },
  };
}
