// GLSL that computes one entry of a node from the stored nodes behind it.
import type { Node, NodeOf, Shape } from '../../compiler/node.js';
import { expressionOf, FUNCTIONS, hasExpression } from './expressions.js';
import { type Integer, strided, stridesOf } from './indexing.js';
import { inputNames, type Shader, vectorShader } from './shader.js';

const INLINE_KINDS = new Set(['constant', 'iota', 'reshape', 'broadcast', 'slice']);
/** An entry of a join costs one of every piece. */
const MAX_PIECES = 8;

/** Whether a shader can compute an entry of the node from one entry of each operand. */
export function isInline(node: Node): boolean {
  if (node.kind === 'concat') return node.inputs.length <= MAX_PIECES;
  return node.kind === 'map' ? hasExpression(node.op) : INLINE_KINDS.has(node.kind);
}

/** Writes `float term(int i)`. Sizes are uniforms, so that one shader serves a formula at any size. */
export class TermWriter {
  /** The stored nodes that it reads. */
  readonly operands: Node[] = [];
  readonly uniforms: Record<string, number> = {};
  /** Of the variables, by their type and expression. */
  private readonly names = new Map<string, string>();
  private readonly entries = new Map<string, string>();
  private body = '';

  constructor(
    root: Node,
    private readonly isStored: (node: Node) => boolean,
  ) {
    const result = this.entry(root, 'i');
    this.body += `return ${result};`;
  }

  readonly integer: Integer = (value) => {
    const names = Object.keys(this.uniforms);
    const name = names.find((name) => this.uniforms[name] === value) ?? `n${names.length}`;
    this.uniforms[name] = value;
    return name;
  };

  /** With code that defines `entry` from `term`. */
  shader(maxInputs: number, code: string): Shader {
    if (this.operands.length > maxInputs) {
      throw new RangeError(
        `On webgl, a result of a formula can read at most ${maxInputs} vectors.`,
      );
    }
    const integers = Object.keys(this.uniforms).map((name) => `uniform int ${name};`);
    return vectorShader(
      inputNames(this.operands.length),
      `${integers.join('')} ${FUNCTIONS} float term(int i) { ${this.body} } ${code}`,
    );
  }

  private variable(type: 'int' | 'float', value: string): string {
    if (/^[ix]\d*$/.test(value)) return value;
    const key = `${type} ${value}`;
    if (!this.names.has(key)) {
      this.body += `${type} x${this.names.size} = ${value};\n`;
      this.names.set(key, `x${this.names.size}`);
    }
    return this.names.get(key) as string;
  }

  private entry(node: Node, place: string): string {
    const index = node.size === 1 ? '0' : this.variable('int', place);
    const key = `${node.id} ${index}`;
    const name = this.entries.get(key) ?? this.variable('float', this.computed(node, index));
    this.entries.set(key, name);
    return name;
  }

  private computed(node: Node, index: string): string {
    if (this.isStored(node)) {
      if (!this.operands.includes(node)) this.operands.push(node);
      return `v${this.operands.indexOf(node)}(${index})`;
    }
    const [source] = node.inputs;
    switch (node.kind) {
      case 'constant':
        return `uintBitsToFloat(${new Uint32Array(Float32Array.of(node.value).buffer)[0]}u)`;
      case 'iota':
        return `float(${index})`;
      case 'reshape':
        return this.entry(source, index);
      case 'slice': {
        const strides = stridesOf(source.shape);
        const start = strides.reduce((sum, stride, axis) => sum + stride * node.start[axis], 0);
        const steps = strides.map((stride, axis) => stride * node.step[axis]);
        const offset = strided(index, node.shape, steps, this.integer);
        return this.entry(source, start === 0 ? offset : `${this.integer(start)} + ${offset}`);
      }
      case 'concat':
        return this.joined(node, index);
      default: {
        const args = node.inputs.map((x) => this.broadcast(x, node.shape, index));
        return node.kind === 'map' ? expressionOf(node.op, args) : args[0];
      }
    }
  }

  private broadcast(x: Node, shape: Shape, index: string): string {
    const own = shape.map((_, axis) => x.shape[axis + x.shape.length - shape.length] ?? 1);
    const strides = stridesOf(own).map((stride, axis) => (own[axis] === 1 ? 0 : stride));
    return this.entry(x, strided(index, shape, strides, this.integer));
  }

  /** Every piece gives its nearest entry, and the one that holds the index is taken. */
  private joined({ axis, shape, size, inputs }: NodeOf<'concat'>, index: string): string {
    const inner = stridesOf(shape)[axis];
    const span = shape[axis] * inner;
    const line = span === size ? '' : this.variable('int', `${index} / ${this.integer(span)}`);
    const along = line ? this.variable('int', `${index} - ${line} * ${this.integer(span)}`) : index;
    let start = 0;
    let value = '';
    for (const piece of inputs) {
      const [first, length] = [start, piece.shape[axis] * inner].map(this.integer);
      const nearest = `clamp(${along} - ${first}, 0, ${length} - 1)`;
      const own = this.entry(piece, line ? `${line} * ${length} + ${nearest}` : nearest);
      value = value ? this.variable('float', `${along} < ${first} ? ${value} : ${own}`) : own;
      start += piece.shape[axis] * inner;
    }
    return value;
  }
}
