// Scalar operations as SIMD instructions.
import { type ElementwiseOp, LOGICAL } from '../../../compiler/elementwise.js';
import type { Scalar } from '../../../compiler/kernel.js';
import type { Reduction } from '../../../compiler/node.js';
import { type BitOp, ELEMENTARY } from './elementary.js';
import {
  type Code,
  call,
  get,
  HOST_FUNCTIONS,
  type HostFunction,
  integer,
  OP,
  set,
} from './encoding.js';
import { FORMATS, type Format, V128 } from './formats.js';
import { deepest, type FunctionBuilder, type Local } from './function-builder.js';

type Term = Scalar<BitOp>;

const SIXTEEN_BYTES = new ArrayBuffer(16);
const CONSTANT = {
  long: new BigUint64Array(SIXTEEN_BYTES),
  short: new Uint32Array(SIXTEEN_BYTES),
  bytes: new Uint8Array(SIXTEEN_BYTES),
};

/** A test gives a mask, with all bits of a lane set or none. It becomes 1 or 0 only for arithmetic. */
const isMask = (term: Term): boolean => term.kind === 'apply' && LOGICAL.has(term.op);

export class Arithmetic {
  private readonly values = new Map<Term, Local>();

  constructor(
    private readonly builder: FunctionBuilder,
    private readonly format: Format,
    /** The lanes in use. If only one is, the others hold copies of it. */
    private readonly lanes: number,
    /** The function for an elementary operation that has not been expanded. */
    private readonly subroutine?: (op: ElementwiseOp) => number,
  ) {}

  /** Computes a term whose operands have been computed. `leaf` gives those that depend on places. */
  add(term: Term, leaf: (term: Term) => Local): void {
    if (term.kind === 'constant') this.values.set(term, this.constant(term.value));
    else this.values.set(term, term.kind === 'apply' ? this.apply(term) : leaf(term));
  }

  number(term: Term): Local {
    const value = this.values.get(term) as Local;
    if (!isMask(term)) return value;
    return this.builder.once(`number ${term.id}`, () => this.op(V128.and, value, this.constant(1)));
  }

  constant(value: number): Local {
    const key = Object.is(value, -0) ? '-0' : String(value);
    return this.builder.once(key, () => this.bits(this.format.bitsOf(value)));
  }

  /** A constant with these bits in each lane. */
  private bits(bits: bigint): Local {
    if (this.format.lanes === 2) CONSTANT.long.fill(bits);
    else CONSTANT.short.fill(Number(bits));
    return this.builder.define('v128', 0, V128.constant, CONSTANT.bytes as unknown as Code);
  }

  /** Code for a ∘ b, where a is on the stack. A NaN in either gives NaN. */
  combine(reduction: Reduction, b: Local, format = this.format): Code {
    const { vector } = format;
    const plain = [...get(b.index), ...vector[reduction]];
    if (reduction === 'add' || reduction === 'mul') return plain;
    return [...plain, ...get(b.index), ...get(b.index), ...vector.unequal, ...V128.or];
  }

  private mask(term: Term): Local {
    const value = this.values.get(term) as Local;
    if (isMask(term)) return value;
    return this.builder.once(`mask ${term.id}`, () =>
      this.op(this.format.vector.unequal, value, this.constant(0)),
    );
  }

  private op(code: Code, ...args: Local[]): Local {
    return this.builder.apply(code, args);
  }

  private apply(term: Term & { kind: 'apply' }): Local {
    const { op, args } = term;
    const isPlain = op in this.format.vector && op !== 'min' && op !== 'max';
    if (!isPlain) return this.special(term);
    const code = this.format.vector[op as keyof Format['vector']];
    return this.builder.apply(code, args.map(this.number, this));
  }

  private special({ op, args }: Term & { kind: 'apply' }): Local {
    const { vector, fractionBits, bias, bitsOf } = this.format;
    const [a, b, c] = args;
    const isZero = (term: Term): boolean => term.kind === 'constant' && term.value === 0;
    const shift = (direction: Code, x: Local): Local =>
      this.op([...integer(fractionBits), ...direction], x);
    // Adding 2^fractionBits to a small whole number leaves it in the lowest bits.
    const unit = 2 ** fractionBits;
    const recentred = (): Local =>
      this.op(vector.addIntegers, this.number(a), this.bits(bitsOf(1) - bitsOf(Math.SQRT1_2)));
    switch (op) {
      case 'and':
      case 'or':
      case 'not':
        return this.op(V128[op], ...args.map((arg) => this.mask(arg)));
      case 'select':
        if (isZero(c)) return this.op(V128.and, this.number(b), this.mask(a));
        if (isZero(b)) return this.op(V128.andNot, this.number(c), this.mask(a));
        return this.op(V128.select, this.number(b), this.number(c), this.mask(a));
      case 'min':
      case 'max': {
        const [x, y] = [this.number(a), this.number(b)];
        if (b.kind === 'constant' && !Number.isNaN(b.value)) return this.op(vector[op], x, y);
        return this.builder.define('v128', deepest(x, y), get(x.index), this.combine(op, y));
      }
      case 'twoTo':
        return shift(
          vector.shiftLeft,
          this.op(vector.add, this.number(a), this.constant(unit + bias)),
        );
      case 'exponent': {
        const biased = this.op(V128.or, shift(vector.shiftRight, recentred()), this.constant(unit));
        return this.op(vector.sub, biased, this.constant(unit + bias));
      }
      case 'mantissa': {
        const fraction = this.op(V128.and, recentred(), this.bits(BigInt(unit - 1)));
        return this.op(vector.addIntegers, fraction, this.constant(Math.SQRT1_2));
      }
      case 'copySign':
        return this.op(
          V128.or,
          this.number(a),
          this.op(V128.and, this.number(b), this.constant(-0)),
        );
      case 'sinOrHost':
      case 'cosOrHost': {
        const result = this.op([], this.number(b));
        const exact = this.onHost(op === 'sinOrHost' ? 'sin' : 'cos', [this.number(a)]);
        this.builder.emit(
          result.depth,
          get(this.mask(c).index),
          V128.anyTrue,
          OP.if,
          exact,
          set(result.index),
          OP.end,
        );
        return result;
      }
      default: {
        const operands = args.map((arg) => this.number(arg));
        if (this.subroutine && ELEMENTARY.has(op)) {
          const [x, y = x] = operands;
          return this.op(call(this.subroutine(op as ElementwiseOp)), x, y, y);
        }
        return this.builder.define(
          'v128',
          deepest(...operands),
          this.onHost(op as HostFunction, operands),
        );
      }
    }
  }

  private onHost(name: HostFunction, [x, y = x]: readonly Local[]): Code {
    const { vector, from, name: storage } = this.format;
    const code: number[] = [];
    for (let lane = 0; lane < this.lanes; lane++) {
      for (const { index } of [x, y])
        code.push(...get(index), ...vector.extract, lane, ...FORMATS.float64.from[storage]);
      code.push(...call(HOST_FUNCTIONS.indexOf(name)), ...from.float64);
      code.push(...(lane === 0 ? vector.splat : [...vector.replace, lane]));
    }
    return code;
  }
}
