// The elementwise operations, and their algebra. Every value is real: true is 1, and false is 0.

interface Definition {
  /** The time it takes, in additions. */
  readonly cost: number;
  evaluate(...args: number[]): number;
}

const define = (cost: number, evaluate: Definition['evaluate']): Definition => ({ cost, evaluate });

/** The cost of a function that is called for one entry at a time. */
const CALL = 400;

export const ELEMENTWISE = {
  add: define(1, (a, b) => a + b),
  sub: define(1, (a, b) => a - b),
  mul: define(1, (a, b) => a * b),
  div: define(9, (a, b) => a / b),
  neg: define(1, (a) => -a),
  abs: define(1, Math.abs),
  /** NaN if either is. */
  min: define(2, Math.min),
  max: define(2, Math.max),
  sqrt: define(12, Math.sqrt),
  floor: define(1, Math.floor),
  ceil: define(1, Math.ceil),
  /** Halves go to the even number. */
  round: define(1, (a) => (Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a))),
  less: define(1, (a, b) => Number(a < b)),
  lessEqual: define(1, (a, b) => Number(a <= b)),
  equal: define(1, (a, b) => Number(a === b)),
  and: define(1, (a, b) => Number(a !== 0 && b !== 0)),
  or: define(1, (a, b) => Number(a !== 0 || b !== 0)),
  not: define(1, (a) => Number(a === 0)),
  select: define(2, (condition, a, b) => (condition !== 0 ? a : b)),
  pow: define(90, (a, b) => (a === 1 ? 1 : a ** b)),
  exp: define(30, Math.exp),
  expm1: define(30, Math.expm1),
  log: define(40, Math.log),
  log1p: define(55, Math.log1p),
  tanh: define(45, Math.tanh),
  sigmoid: define(45, (a) => 1 / (1 + Math.exp(-a))),
  softplus: define(60, (a) => Math.max(a, 0) + Math.log1p(Math.exp(-Math.abs(a)))),
  sin: define(45, Math.sin),
  cos: define(45, Math.cos),
  tan: define(60, Math.tan),
  atan: define(60, Math.atan),
  sinh: define(45, Math.sinh),
  cosh: define(45, Math.cosh),
  atanh: define(70, Math.atanh),
  erf: define(90, (a) => Math.sign(a) * errorFunction(Math.abs(a))),
  asin: define(CALL, Math.asin),
  acos: define(CALL, Math.acos),
  atan2: define(CALL, Math.atan2),
  asinh: define(CALL, Math.asinh),
  acosh: define(CALL, Math.acosh),
} satisfies Record<string, Definition>;

export type ElementwiseOp = keyof typeof ELEMENTWISE;

/** The operations whose result is 0 or 1. */
export const LOGICAL: ReadonlySet<string> = new Set('less lessEqual equal and or not'.split(' '));

/** erf(x) for x ≥ 0, as 2/√π · exp(−x²) · Σ 2ⁿx²ⁿ⁺¹/(2n + 1)!!, whose terms do not cancel. */
function errorFunction(x: number): number {
  if (x > 6) return 1;
  let sum = 0;
  for (let n = 0, term = x; sum + term > sum; term *= (2 * x * x) / (2 * ++n + 1)) sum += term;
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

/** Expressions that `simplify` can read and build: a graph's nodes, or a kernel's scalars. */
export interface Algebra<T> {
  constant(value: number): T;
  valueOf(term: T): number | undefined;
  /** The operands of a term, if it is this operation. */
  operandsOf(term: T, op: ElementwiseOp): readonly T[] | undefined;
  make(op: ElementwiseOp, args: readonly T[]): T;
}

/** Each multiplication adds a rounding, so higher powers are better left to exp and log. */
const MAX_MULTIPLIED_POWER = 16;

const isPowerOfTwo = (value: number): boolean => Number.isInteger(Math.log2(Math.abs(value)));

/** op(args), by identities that keep NaN and, but for powers, the rounding. */
export function simplify<T>(algebra: Algebra<T>, op: ElementwiseOp, args: readonly T[]): T {
  const values = args.map((arg) => algebra.valueOf(arg));
  if (!values.includes(undefined)) {
    return algebra.constant(ELEMENTWISE[op].evaluate(...(values as number[])));
  }
  return byIdentity(algebra, op, args, values) ?? algebra.make(op, args);
}

function byIdentity<T>(
  algebra: Algebra<T>,
  op: ElementwiseOp,
  [a, b, c]: readonly T[],
  [x, y]: readonly (number | undefined)[],
): T | undefined {
  const apply = (op: ElementwiseOp, ...args: T[]): T => simplify(algebra, op, args);
  const negated = (term: T): T | undefined => algebra.operandsOf(term, 'neg')?.[0];
  // A constant goes last, where the identities look for it.
  if (x !== undefined && ['add', 'mul', 'min', 'max', 'and', 'or', 'equal'].includes(op)) {
    return apply(op, b, a);
  }
  switch (op) {
    case 'add':
    case 'sub': {
      if (y === 0) return a;
      if (x === 0) return apply('neg', b);
      const opposite = negated(b);
      return opposite && apply(op === 'add' ? 'sub' : 'add', a, opposite);
    }
    case 'mul': {
      if (y === 1) return a;
      if (y === -1) return apply('neg', a);
      const [inner, factor] = algebra.operandsOf(a, 'mul') ?? [];
      const z = factor && algebra.valueOf(factor);
      if (y === undefined || z === undefined) return undefined;
      const isExact =
        (isPowerOfTwo(y) || isPowerOfTwo(z)) && Math.abs(Math.log2(Math.abs(y * z))) < 64;
      return isExact ? apply('mul', inner, algebra.constant(y * z)) : undefined;
    }
    case 'div':
      return y !== undefined && isPowerOfTwo(y) && Math.abs(Math.log2(Math.abs(y))) < 64
        ? apply('mul', a, algebra.constant(1 / y))
        : undefined;
    case 'neg':
      return negated(a);
    case 'abs':
      return negated(a) && apply('abs', negated(a) as T);
    case 'and':
      return y === 0 ? b : undefined;
    case 'select':
      if (x !== undefined) return x !== 0 ? b : c;
      return b === c ? b : undefined;
    case 'pow':
      return y === undefined ? undefined : power(algebra, a, y);
    default:
      return undefined;
  }
}

/** A power by a small multiple of ½, as products and a square root. */
function power<T>(algebra: Algebra<T>, base: T, exponent: number): T | undefined {
  if (!Number.isInteger(2 * exponent) || Math.abs(exponent) > MAX_MULTIPLIED_POWER)
    return undefined;
  const apply = (op: ElementwiseOp, ...args: T[]): T => simplify(algebra, op, args);
  const raise = (n: number): T => {
    if (n === 0) return algebra.constant(1);
    if (n === 1) return base;
    if (n % 1 !== 0) return apply('mul', raise(n - 0.5), apply('sqrt', base));
    return n % 2 === 0
      ? apply('mul', raise(n / 2), raise(n / 2))
      : apply('mul', raise(n - 1), base);
  };
  return exponent < 0 ? apply('div', algebra.constant(1), raise(-exponent)) : raise(exponent);
}
