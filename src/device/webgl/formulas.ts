// A formula's graph as shaders. A fragment shader has one result, so each output and each reduction
// is a pass, which computes the elementwise work behind it. Anything else runs as tfjs ops.

import type * as tf from '@tensorflow/tfjs';
import {
  dependencies,
  type Node,
  type NodeOf,
  type Reduction,
  unreshaped,
} from '../../compiler/node.js';
import { flat } from '../executor.js';
import type { CompiledFormula } from '../formulas.js';
import { tensorOperation } from '../reference/operations.js';
import { untaped } from '../untaped.js';
import { denseMatrix } from './dense.js';
import { expressionOf, FUNCTIONS } from './expressions.js';
import { isInline, TermWriter } from './formula-terms.js';
import { strided, stridesOf } from './indexing.js';
import type { Renderer } from './renderer.js';
import { vectorShader } from './shader.js';

/** The most terms that a fragment reduces, which bounds the rounding and shares out a long sum. */
const MAX_RUN = 128;

interface Step {
  readonly operands: readonly Node[];
  run(operands: tf.Tensor[]): tf.Tensor;
}

function elementwiseStep(renderer: Renderer, root: Node, stored: ReadonlySet<Node>): Step {
  const writer = new TermWriter(root, (node) => node !== root && stored.has(node));
  const shader = writer.shader(renderer.maxInputs, 'float entry(int i) { return term(i); }');
  return {
    operands: writer.operands,
    run: (tensors) => renderer.vector(root.size, shader, tensors, writer.uniforms),
  };
}

/** Gives [parts, outputs]: each part reduces every `parts`-th of an output's `count` terms. */
function reductionCode(op: Reduction, term: string): string {
  return `uniform int outputs, count, parts;
    float termOf(int at, int k) { return ${term}; }
    float entry(int index) {
      int part = index / outputs, at = index - part * outputs;
      float total = termOf(at, part);
      for (int k = part + parts; k < count; k += parts) {
        float next = termOf(at, k);
        total = ${expressionOf(op, ['total', 'next'])};
      }
      return total;
    }`;
}

function reductionStep(
  renderer: Renderer,
  root: NodeOf<'reduce'>,
  stored: ReadonlySet<Node>,
): Step {
  const [terms] = root.inputs;
  const writer = new TermWriter(terms, (node) => stored.has(node));
  const reduced = terms.shape.map((length, axis) => length / root.shape[axis]);
  const strides = stridesOf(terms.shape);
  const start = strided('at', root.shape, strides, writer.integer);
  const offset = strided('k', reduced, strides, writer.integer);
  const first = writer.shader(
    renderer.maxInputs,
    reductionCode(root.op, `term(${start} + ${offset})`),
  );
  const later = vectorShader(
    ['partials'],
    FUNCTIONS + reductionCode(root.op, 'partials(k * outputs + at)'),
  );
  const outputs = root.size;
  return {
    operands: writer.operands,
    run(tensors): tf.Tensor {
      let [shader, inputs, count] = [first, tensors, terms.size / outputs];
      while (count > 1) {
        const parts = Math.ceil(count / MAX_RUN);
        const uniforms = { ...writer.uniforms, outputs, count, parts };
        inputs = [renderer.vector(parts * outputs, shader, inputs, uniforms)];
        [shader, count] = [later, parts];
      }
      return inputs[0];
    },
  };
}

/** tfjs's own product would pack its operands in place, and each later use would unpack them. */
function productStep(renderer: Renderer, { inputs, shape, transposeA }: NodeOf<'matmul'>): Step {
  const [, rows, columns] = inputs[0].shape;
  return {
    operands: inputs,
    run([entries, operand]): tf.Tensor {
      const matrix = denseMatrix(renderer, entries, rows, columns);
      try {
        return (transposeA ? matrix.multiplyTransposed : matrix.multiply)(operand, shape[2]);
      } finally {
        matrix.dispose();
      }
    },
  };
}

export function compileFormula(
  renderer: Renderer,
  outputs: readonly Node[],
): CompiledFormula<tf.Tensor> {
  const nodes = dependencies(outputs);
  // A reshape keeps the order of the entries, so it needs no pass.
  const stored = new Set(outputs.map(unreshaped));
  for (const node of nodes.filter((node) => !isInline(node))) {
    stored.add(node);
    if (node.kind !== 'reduce') for (const x of node.inputs) stored.add(unreshaped(x));
  }
  const stepOf = (node: Node): Step => {
    if (node.kind === 'reduce') return reductionStep(renderer, node, stored);
    if (node.kind === 'matmul' && node.shape[0] === 1 && !node.transposeB) {
      return productStep(renderer, node);
    }
    if (isInline(node)) return elementwiseStep(renderer, node, stored);
    return { operands: node.inputs, run: tensorOperation(node) };
  };
  const steps = nodes
    .filter((node) => stored.has(node) && node.kind !== 'input')
    .map((node) => ({ node, ...stepOf(node) }));
  return {
    run: (inputAt) =>
      untaped(() => {
        const arrays = new Map<Node, tf.Tensor>();
        const arrayOf = (wanted: Node): tf.Tensor => {
          const node = unreshaped(wanted);
          return node.kind === 'input' ? inputAt(node.slot) : (arrays.get(node) as tf.Tensor);
        };
        for (const { node, operands, run } of steps) arrays.set(node, run(operands.map(arrayOf)));
        return outputs.map((node) => flat(arrayOf(node)));
      }),
  };
}
