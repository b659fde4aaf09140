// A formula op by op, straight on the binding: through tfjs, an op costs several times as much.
import type * as tf from '@tensorflow/tfjs';
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import { dependencies, type Node } from '../../compiler/node.js';
import type { Handle, Operand, OpScope } from './binding.js';
import { indices, reshape, scalar } from './ops.js';

const OPS: Partial<Record<ElementwiseOp, string>> = {
  add: 'AddV2',
  sub: 'Sub',
  mul: 'Mul',
  div: 'RealDiv',
  neg: 'Neg',
  abs: 'Abs',
  min: 'Minimum',
  max: 'Maximum',
  exp: 'Exp',
  log1p: 'Log1p',
  sigmoid: 'Sigmoid',
  softplus: 'Softplus',
};

const REDUCTIONS = { add: 'Sum', mul: 'Prod', min: 'Min', max: 'Max' };

type Step = (scope: OpScope, operands: Operand[], inputAt: (slot: number) => tf.Tensor) => Operand;

function stepOf(node: Node): Step | undefined {
  if (node.kind === 'constant') return (scope) => scalar(scope, node.value);
  if (node.kind === 'reshape') return (scope, [x]) => reshape(scope, x, [...node.shape]);
  if (node.kind === 'input') {
    return (scope, _, inputAt) => {
      const vector = inputAt(node.slot);
      return vector.rank === 1 ? vector : reshape(scope, vector, [-1]);
    };
  }
  if (node.kind === 'reduce') {
    const axes = [...node.shape.keys()].filter((axis) => node.shape[axis] === 1);
    return (scope, [x]) =>
      scope.run(REDUCTIONS[node.op], [x, indices(scope, axes)], { keep_dims: true });
  }
  const op = node.kind === 'map' && OPS[node.op];
  return op ? (scope, operands) => scope.run(op, operands) : undefined;
}

/** Undefined if the graph has an operation that is not listed here. */
export function nativeFormula(
  outputs: readonly Node[],
): ((scope: OpScope, inputAt: (slot: number) => tf.Tensor) => tf.Tensor[]) | undefined {
  const steps = dependencies(outputs).map((node) => ({ node, step: stepOf(node) }));
  if (steps.some(({ step }) => !step)) return undefined;
  return (scope, inputAt) => {
    const results = new Map<Node, Operand>();
    const resultOf = (node: Node): Operand => results.get(node) as Operand;
    for (const { node, step } of steps) {
      results.set(node, (step as Step)(scope, node.inputs.map(resultOf), inputAt));
    }
    // Each output needs a flat handle of its own.
    const handles = outputs.map((node, at) =>
      node.kind === 'map' && node.shape.length === 1 && outputs.indexOf(node) === at
        ? (resultOf(node) as Handle)
        : reshape(scope, resultOf(node), [-1]),
    );
    return handles.map((handle) => scope.toTensor(handle));
  };
}
