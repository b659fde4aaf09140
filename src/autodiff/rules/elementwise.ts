// Elementwise ops, each by its partial derivatives. At a kink the derivative is the mean of the two
// one-sided ones, so that kinks which cancel do: relu(x) + log1p(exp(−|x|)) has the slope ½ at 0.
import * as tf from '@tensorflow/tfjs';
import { type Attributes, type Operands, runningOp } from '../engine-hooks.js';
import { isLazy } from '../lazy-tensor.js';
import { timesConjugate } from './complex.js';
import { type BackwardCall, type Composites, GUARD, type Rule, type Rules } from './rule.js';
import { MAX_GPU_RANK, summedTo } from './shapes.js';

/** A derivative, as a factor or as a fraction. */
type Derivative = tf.Tensor | number | readonly [tf.Tensor | number, tf.Tensor];
type Partial = (operands: Operands, attrs: Attributes, call: BackwardCall) => Derivative;

function chained({ dy, guards, isFinal }: BackwardCall, derivative: Derivative): tf.Tensor {
  const [factor, divisor] = Array.isArray(derivative) ? derivative : [derivative];
  const quotient = divisor ? tf.div(dy, divisor) : dy;
  if (factor === 1 && !divisor) return dy;
  if (dy.dtype === 'complex64') return timesConjugate(quotient, factor);
  const product = factor === 1 ? quotient : tf.mul(quotient, factor);
  const zeros: tf.Tensor[] = [];
  if (guards & GUARD.zeroUpstream && !(isFiniteConstant(factor) && !divisor)) zeros.push(dy);
  if (guards & GUARD.infiniteUpstream && typeof factor !== 'number') zeros.push(factor);
  if (zeros.length === 0) return product;
  const isZero = zeros.map((x) => tf.equal(x, 0)).reduce((a, b) => tf.logicalOr(a, b));
  // A product that is rightly 0 still has a derivative, which replacing it would lose. A wrong one
  // need not be NaN: on WebGL 0/0 is 1.
  return tf.where(isFinal ? isZero : tf.logicalAnd(isZero, tf.notEqual(product, 0)), 0, product);
}

/** The value of a tensor that is one number of the graph. */
function constantOf(x: tf.Tensor): number | undefined {
  return isLazy(x) && x.lazy.node.kind === 'constant' ? x.lazy.node.value : undefined;
}

const isFiniteConstant = (x: tf.Tensor | number): boolean =>
  Number.isFinite(typeof x === 'number' ? x : constantOf(x));

const byPartials =
  (partials: Record<string, Partial>): Rule =>
  (call) => {
    const operands = { ...call.inputs, y: call.y };
    const gradients: ReturnType<Rule> = {};
    for (const name in partials) {
      gradients[name] = () =>
        summedTo(
          chained(call, partials[name](operands, call.attrs, call)),
          call.inputs[name].shape,
        );
    }
    return gradients;
  };

const unary = (x: Partial): Rule => byPartials({ x });
const binary = (a: Partial, b: Partial): Rule => byPartials({ a, b });

/** A number as the sum of two float32 ones, which a float64 graph keeps whole. */
const precise = (value: number): tf.Tensor => tf.add(value, value - Math.fround(value));
/** 1 where a > b, ½ where they are equal, and 0 elsewhere. */
const above = (a: tf.Tensor | number, b: tf.Tensor | number): tf.Tensor =>
  tf.add(tf.cast(tf.greater(a, b), 'float32'), tf.mul(tf.cast(tf.equal(a, b), 'float32'), 0.5));
const between = (x: tf.Tensor, low: number, high: number): tf.Tensor =>
  tf.sub(above(x, low), above(x, high));
const leaky = (x: tf.Tensor, alpha: tf.Tensor | number): tf.Tensor =>
  tf.add(above(x, 0), tf.mul(above(0, x), alpha));
/** 1 − x², without its cancellation near ±1. */
const oneMinusSquare = (x: tf.Tensor): tf.Tensor => tf.mul(tf.sub(1, x), tf.add(x, 1));
const squaredRadius = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.add(tf.square(a), tf.square(b));

/** b·aᵇ⁻¹ */
const powerByBase: Partial = ({ a, b, y }, _, { isFinal }) => {
  const exponent = constantOf(b);
  // The graph turns a power by a multiple of ½ into products.
  if (!isFinal || (exponent !== undefined && Number.isInteger(2 * exponent)))
    return tf.mul(b, tf.pow(a, tf.where(tf.equal(b, 0), 1, tf.sub(b, 1))));
  // b·y/a saves a second power.
  const isSteep = tf.logicalAnd(tf.less(b, 1), tf.notEqual(b, 0));
  const atZero = tf.where(isSteep, tf.div(b, 0), tf.cast(tf.equal(b, 1), 'float32'));
  return tf.where(tf.equal(a, 0), atZero, tf.mul(b, tf.div(y, a)));
};

const { SELU_SCALE, SELU_SCALEALPHA } = tf.backend_util;

export const ELEMENTWISE_RULES: Rules = {
  Abs: unary(({ x }) => tf.sign(x)),
  Acos: unary(({ x }) => [-1, tf.sqrt(oneMinusSquare(x))]),
  Acosh: unary(({ y }) => [1, tf.sinh(y)]),
  Asin: unary(({ x }) => [1, tf.sqrt(oneMinusSquare(x))]),
  Asinh: unary(({ y }) => [1, tf.cosh(y)]),
  Atan: unary(({ x }) => [1, tf.add(tf.square(x), 1)]),
  Atanh: unary(({ x }) => [1, oneMinusSquare(x)]),
  ClipByValue: unary(({ x }, { clipValueMin, clipValueMax }) =>
    between(x, clipValueMin, clipValueMax),
  ),
  Cos: unary(({ x }) => tf.neg(tf.sin(x))),
  Cosh: unary(({ x }) => tf.sinh(x)),
  Elu: unary(({ y }) => tf.add(tf.minimum(y, 0), 1)),
  Erf: unary(({ x }) => tf.mul(tf.exp(tf.neg(tf.square(x))), precise(2 / Math.sqrt(Math.PI)))),
  Exp: unary(({ y }) => y),
  Expm1: unary(({ x }) => tf.exp(x)),
  Identity: unary(() => 1),
  LeakyRelu: unary(({ x }, { alpha }) => leaky(x, alpha)),
  Log: unary(({ x }) => [1, x]),
  Log1p: unary(({ x }) => [1, tf.add(x, 1)]),
  Neg: unary(() => -1),
  Reciprocal: unary(({ x, y }) => [tf.neg(y), x]),
  Relu: unary(({ x }) => above(x, 0)),
  Relu6: unary(({ x }) => between(x, 0, 6)),
  Rsqrt: unary(({ y }) => tf.mul(tf.mul(y, -0.5), tf.square(y))),
  Selu: unary(({ x, y }) =>
    tf.add(tf.mul(above(x, 0), SELU_SCALE), tf.mul(above(0, x), tf.add(y, SELU_SCALEALPHA))),
  ),
  Sigmoid: unary(({ y }) => tf.mul(y, tf.sub(1, y))),
  Sin: unary(({ x }) => tf.cos(x)),
  Sinh: unary(({ x }) => tf.cosh(x)),
  Softplus: unary(({ x }) => tf.sigmoid(x)),
  Sqrt: unary(({ y }) => [0.5, y]),
  Square: unary(({ x }) => tf.mul(x, 2)),
  Tan: unary(({ y }) => tf.add(tf.square(y), 1)),
  Tanh: unary(({ y }) => tf.sub(1, tf.square(y))),
  Add: binary(
    () => 1,
    () => 1,
  ),
  Sub: binary(
    () => 1,
    () => -1,
  ),
  Multiply: binary(
    ({ b }) => b,
    ({ a }) => a,
  ),
  RealDiv: binary(
    ({ b }) => [1, b],
    ({ b, y }) => [tf.neg(y), b],
  ),
  Atan2: binary(
    ({ a, b }) => [b, squaredRadius(a, b)],
    ({ a, b }) => [tf.neg(a), squaredRadius(a, b)],
  ),
  Maximum: binary(
    ({ a, b }) => above(a, b),
    ({ a, b }) => above(b, a),
  ),
  Minimum: binary(
    ({ a, b }) => above(b, a),
    ({ a, b }) => above(a, b),
  ),
  Mod: binary(
    () => 1,
    ({ a, b, y }) => tf.round(tf.div(tf.sub(y, a), b)),
  ),
  // For a ≤ 0 the power is 0 or has no neighbours in b.
  Pow: binary(powerByBase, ({ a, y }) => tf.mul(y, tf.log(tf.where(tf.greater(a, 0), a, 1)))),
  SquaredDifference: binary(
    ({ a, b }) => tf.mul(tf.sub(a, b), 2),
    ({ a, b }) => tf.mul(tf.sub(a, b), -2),
  ),
  Prelu: byPartials({
    x: ({ x, alpha }) => leaky(x, alpha),
    alpha: ({ x }) => tf.minimum(x, 0),
  }),
  Select: ({ dy, inputs: { condition } }) => ({
    t: () => tf.where(condition, dy, tf.zerosLike(dy)),
    e: () => tf.where(condition, tf.zerosLike(dy), dy),
  }),
};

/** The guards that a kernel's own rule needs, and those of the kernels before it. */
export function guardsFrom(kernel: string, { b }: Operands): number {
  if (kernel === 'Select') return GUARD.zeroUpstream;
  const isRoot = kernel === 'Sqrt' || (kernel === 'Pow' && !((constantOf(b) ?? 0) >= 1));
  return isRoot ? GUARD.zeroUpstream | GUARD.infiniteUpstream : 0;
}

/** ⌊a/b⌋ as int32, and 0 where b is 0, as on the cpu backend. */
function flooredQuotient(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  // A GPU's quotient may fall just short of a whole number, so the remainder's sign decides.
  const nearest = tf.round(tf.divNoNan(a, b));
  const isOver = tf.less(tf.mul(tf.sub(a, tf.mul(nearest, b)), tf.sign(b)), 0);
  return tf.cast(tf.sub(nearest, tf.cast(isOver, 'float32')), 'int32');
}

export const ELEMENTWISE_COMPOSITES: Composites = {
  // The wasm backend truncates first, so that 0.5 is false.
  Cast: ({ x }, { dtype }) => (dtype === 'bool' ? tf.notEqual(x, 0) : undefined),
  // WebGL's kernel rounds its operands to integers first.
  FloorDiv: ({ a, b }) => (tf.getBackend() === 'webgl' ? flooredQuotient(a, b) : undefined),
  Select: ({ condition, t, e }) =>
    t.rank > MAX_GPU_RANK
      ? tf.reshape(tf.where(condition.flatten(), t.flatten(), e.flatten()), t.shape)
      : undefined,
  // |x|² as x², whose second derivative at 0 is 2.
  Square: ({ x }, _, history) => {
    const signed = history.operandsOf(x, 'Abs')?.x;
    return signed && tf.square(signed);
  },
  Pow: ({ a }, _, history) => {
    // Outward of the composite's tidy and of pow. tf.norm casts |x|, and raises it to no other power.
    if (runningOp(2) !== 'norm') return undefined;
    return tf.square(history.operandsOf(a, 'Cast')?.x ?? a);
  },
};
