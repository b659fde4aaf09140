// A formula's graph as shaders. A fragment shader has one result, so each output and each reduction
// is a pass, which computes the elementwise work behind it. Anything else runs as tfjs ops.

import type * as tf from '@tensorflow/tfjs';
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import { dependencies, type Node, sizeOf } from '../../compiler/node.js';
import { flat } from '../executor.js';
import type { CompiledFormula } from '../formulas.js';
import { tensorOperation } from '../reference/operations.js';
import { untaped } from '../untaped.js';
import type { Renderer } from './renderer.js';
import { MAX_INPUTS, vectorShader } from './shader.js';

/** A fragment reduces a row of up to this many terms. One longer sum is better shared out. */
const MAX_LONE_ROW = 64;

const FUNCTIONS = `
  // GLSL lets isnan, min, max and exp ignore a NaN.
  float unlessNaN(float x, float y) { return (floatBitsToInt(x) & 0x7fffffff) > 0x7f800000 ? x : y; }
  // Near 0 as 2 atanh(x / (2 + x)), since log(1.0 + x) would lose a small x.
  float log1p(float x) {
    if (!(x > -0.5 && x <= 1.0)) return unlessNaN(x, log(1.0 + x));
    float s = x / (2.0 + x);
    float series = 0.0;
    for (float power = 13.0; power > 0.0; power -= 2.0) series = series * s * s + 2.0 / power;
    // Not s * series: s is flushed to zero while x is still in range.
    return x * (series / (2.0 + x));
  }`;

/** In the operands $0, $1 and $2. */
const EXPRESSIONS: Partial<Record<ElementwiseOp, string>> = {
  add: '$0 + $1',
  sub: '$0 - $1',
  mul: '$0 * $1',
  div: '$0 / $1',
  neg: '-$0',
  abs: 'abs($0)',
  min: 'unlessNaN($0, unlessNaN($1, min($0, $1)))',
  max: 'unlessNaN($0, unlessNaN($1, max($0, $1)))',
  less: 'float($0 < $1)',
  lessEqual: 'float($0 <= $1)',
  equal: 'float($0 == $1)',
  and: 'float($0 != 0.0 && $1 != 0.0)',
  or: 'float($0 != 0.0 || $1 != 0.0)',
  not: 'float($0 == 0.0)',
  select: '$0 != 0.0 ? $1 : $2',
  exp: 'unlessNaN($0, exp($0))',
  log1p: 'log1p($0)',
  sigmoid: 'unlessNaN($0, exp(min($0, 0.0)) / (1.0 + exp(-abs($0))))',
  softplus: 'unlessNaN($0, max($0, 0.0) + log1p(exp(-abs($0))))',
};

const expressionOf = (op: ElementwiseOp, operands: readonly string[]): string =>
  (EXPRESSIONS[op] as string).replace(/\$(\d)/g, (_, at) => operands[at]);

/** Whether a shader can compute an entry of the node from one entry of each operand. */
function isInline(node: Node): boolean {
  if (node.kind === 'constant' || node.kind === 'reshape') return true;
  if (node.kind === 'slice') return node.size === 1 && node.shape.length === 1;
  const isElementwise =
    node.kind === 'broadcast' || (node.kind === 'map' && node.op in EXPRESSIONS);
  return isElementwise && node.inputs.every((x) => x.size === 1 || coversRows(x, node));
}

/** Whether each entry of `part` goes with a run of adjacent entries of `whole`. */
function coversRows(part: Node, whole: Node): boolean {
  const last = part.shape.reduce((found, length, axis) => (length > 1 ? axis : found), -1);
  return (
    part.size === sizeOf(whole.shape.slice(0, whole.shape.length - part.shape.length + last + 1))
  );
}

const isRowReduction = (node: Node): boolean =>
  node.kind === 'reduce' &&
  (node.size > 1 ? coversRows(node, node.inputs[0]) : node.inputs[0].size <= MAX_LONE_ROW);

/** The pass that computes a node from stored ones. */
function passOf(renderer: Renderer, root: Node, stored: ReadonlySet<Node>): Step {
  const operands: Node[] = [];
  const names = new Map<string, string>();
  let code = '';
  // Sizes stay out of the code, but for the length of a row, so that one shader serves them all.
  const entryOf = (node: Node, index: string): string => {
    const key = `${node.id} ${index}`;
    if (!names.has(key)) {
      const value = computed(node, index);
      code += `float x${names.size} = ${value};\n`;
      names.set(key, `x${names.size}`);
    }
    return names.get(key) as string;
  };
  const computed = (node: Node, index: string): string => {
    if (node !== root && stored.has(node)) {
      if (!operands.includes(node)) operands.push(node);
      return `v${operands.indexOf(node)}(${index})`;
    }
    if (node.kind === 'constant') {
      return `uintBitsToFloat(${new Uint32Array(Float32Array.of(node.value).buffer)[0]}u)`;
    }
    if (node.kind === 'slice') return entryOf(node.inputs[0], `${node.start[0]}`);
    const args = node.inputs.map((x) =>
      entryOf(
        x,
        x.size === node.size ? index : x.size === 1 ? '0' : `${index} / ${node.size / x.size}`,
      ),
    );
    return node.kind === 'map' ? expressionOf(node.op, args) : args[0];
  };
  const result = entryOf(root.kind === 'reduce' ? root.inputs[0] : root, 'i');
  code = `${FUNCTIONS} float term(int i) { ${code} return ${result}; }`;
  if (root.kind === 'reduce') {
    const length = root.inputs[0].size / root.size;
    code += `float entry(int row) {
      float total = term(row * ${length});
      for (int k = 1; k < ${length}; k++) {
        float next = term(row * ${length} + k);
        total = ${expressionOf(root.op, ['total', 'next'])};
      }
      return total;
    }`;
  } else code += 'float entry(int i) { return term(i); }';
  if (operands.length > MAX_INPUTS) {
    throw new RangeError(`On webgl, a result of a formula can read at most ${MAX_INPUTS} vectors.`);
  }
  const shader = vectorShader(
    operands.map((_, at) => `v${at}`),
    code,
  );
  return { operands, run: (tensors) => renderer.vector(root.size, shader, tensors) };
}

interface Step {
  readonly operands: readonly Node[];
  run(operands: tf.Tensor[]): tf.Tensor;
}

export function compileFormula(
  renderer: Renderer,
  outputs: readonly Node[],
): CompiledFormula<tf.Tensor> {
  const nodes = dependencies(outputs);
  const stored = new Set(outputs);
  for (const node of nodes.filter((node) => !isInline(node))) {
    for (const x of isRowReduction(node) ? [node] : [node, ...node.inputs]) stored.add(x);
  }
  const stepOf = (node: Node): Step =>
    isInline(node) || isRowReduction(node)
      ? passOf(renderer, node, stored)
      : { operands: node.inputs, run: tensorOperation(node) };
  const steps = nodes
    .filter((node) => stored.has(node) && node.kind !== 'input')
    .map((node) => ({ node, ...stepOf(node) }));
  return {
    run: (inputAt) =>
      untaped(() => {
        const arrays = new Map<Node, tf.Tensor>();
        const arrayOf = (node: Node): tf.Tensor =>
          node.kind === 'input' ? inputAt(node.slot) : (arrays.get(node) as tf.Tensor);
        for (const { node, operands, run } of steps) arrays.set(node, run(operands.map(arrayOf)));
        return outputs.map((node) => flat(arrayOf(node)));
      }),
  };
}
