import * as tf from '@tensorflow/tfjs';
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import type { Node } from '../../compiler/node.js';
import type { Attributes } from '../engine-hooks.js';
import type { Lowering, Lowerings } from './lowering.js';

type Apply = (op: ElementwiseOp, ...operands: (Node | number)[]) => Node;

const formula =
  (compute: (f: Apply, inputs: Record<string, Node>, attrs: Attributes) => Node): Lowering =>
  (graph, inputs, attrs) =>
    compute((op, ...operands) => graph.map(op, ...operands), inputs, attrs);

const unary = (op: ElementwiseOp): Lowering => formula((f, { x }) => f(op, x));
const binary = (op: ElementwiseOp): Lowering => formula((f, { a, b }) => f(op, a, b));

const SAME_NAMES =
  'Abs Acos Acosh Asin Asinh Atan Atanh Ceil Cos Cosh Erf Exp Expm1 Floor Log Log1p Neg Round Sigmoid Sin Sinh Softplus Sqrt Tan Tanh';

const { SELU_SCALE, SELU_SCALEALPHA } = tf.backend_util;

export const ARITHMETIC: Lowerings = {
  ...Object.fromEntries(
    SAME_NAMES.split(' ').map((name) => [name, unary(name.toLowerCase() as ElementwiseOp)]),
  ),
  Add: binary('add'),
  Sub: binary('sub'),
  Multiply: binary('mul'),
  RealDiv: binary('div'),
  Maximum: binary('max'),
  Minimum: binary('min'),
  Pow: binary('pow'),
  Atan2: binary('atan2'),
  AddN: formula((f, terms) => Object.values(terms).reduce((sum, term) => f('add', sum, term))),
  Mod: formula((f, { a, b }) => f('sub', a, f('mul', b, f('floor', f('div', a, b))))),
  Square: formula((f, { x }) => f('mul', x, x)),
  SquaredDifference: formula((f, { a, b }) => f('mul', f('sub', a, b), f('sub', a, b))),
  Reciprocal: formula((f, { x }) => f('div', 1, x)),
  Rsqrt: formula((f, { x }) => f('div', 1, f('sqrt', x))),
  Sign: formula((f, { x }) => f('sub', f('less', 0, x), f('less', x, 0))),
  Step: formula((f, { x }, { alpha }) =>
    f('select', f('equal', x, x), f('select', f('less', 0, x), 1, alpha), x),
  ),
  ClipByValue: formula((f, { x }, { clipValueMin, clipValueMax }) =>
    f('min', f('max', x, Math.fround(clipValueMin)), Math.fround(clipValueMax)),
  ),
  Relu: formula((f, { x }) => f('max', x, 0)),
  Relu6: formula((f, { x }) => f('min', f('max', x, 0), 6)),
  LeakyRelu: formula((f, { x }, { alpha }) =>
    f('select', f('less', x, 0), f('mul', x, Math.fround(alpha)), x),
  ),
  Prelu: formula((f, { x, alpha }) => f('select', f('less', x, 0), f('mul', x, alpha), x)),
  Elu: formula((f, { x }) => f('select', f('less', x, 0), f('expm1', x), x)),
  Selu: formula((f, { x }) =>
    f(
      'select',
      f('less', x, 0),
      f('mul', f('expm1', x), Math.fround(SELU_SCALEALPHA)),
      f('mul', x, Math.fround(SELU_SCALE)),
    ),
  ),
  Select: (graph, { condition, t, e }) =>
    // tfjs pairs a condition of lower rank with the first axis, not the last.
    condition.size === t.size
      ? graph.map('select', graph.reshape(condition, t.shape), t, e)
      : undefined,
};

/** Their results are bool. */
export const TESTS: Lowerings = {
  Equal: binary('equal'),
  Less: binary('less'),
  LessEqual: binary('lessEqual'),
  Greater: formula((f, { a, b }) => f('less', b, a)),
  GreaterEqual: formula((f, { a, b }) => f('lessEqual', b, a)),
  NotEqual: formula((f, { a, b }) => f('not', f('equal', a, b))),
  LogicalAnd: binary('and'),
  LogicalOr: binary('or'),
  LogicalNot: unary('not'),
  IsNan: formula((f, { x }) => f('not', f('equal', x, x))),
  IsInf: formula((f, { x }) => f('equal', f('abs', x), Infinity)),
  IsFinite: formula((f, { x }) => f('less', f('abs', x), Infinity)),
};
