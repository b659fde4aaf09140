// A kernel's scalars and places as WGSL. The counter of an axis is `i<axis>`, and a scalar `s<id>`.
import { type ElementwiseOp, LOGICAL } from '../../../compiler/elementwise.js';
import { type Output, type Place, type Scalar, scalarsOf } from '../../../compiler/kernel.js';
import type { Reduction } from '../../../compiler/node.js';

/** The entry of a buffer at a place, as the given type. */
export type Load = (buffer: number, place: string, type: 'f32' | 'i32') => string;

const OPERATORS: Partial<Record<ElementwiseOp, string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  div: '/',
};
const COMPARISONS: Partial<Record<ElementwiseOp, string>> = {
  less: '<',
  lessEqual: '<=',
  equal: '==',
};

export const IDENTITY: Readonly<Record<Reduction, number>> = {
  add: 0,
  mul: 1,
  min: Infinity,
  max: -Infinity,
};

export const nameOf = ({ id }: Scalar): string => `s${id}`;

/** WGSL has no literal for an infinity or NaN, and may refuse one for a subnormal number. */
export function literal(value: number): string {
  const [single] = Float32Array.of(value);
  if (Object.is(single, 0)) return '0f';
  if (Number.isFinite(single) && Math.abs(single) >= 2 ** -126) return `${single}f`;
  return `fromBits(${new Uint32Array(Float32Array.of(single).buffer)[0]}u)`;
}

/** An operation whose operands and result are numbers. */
export function arithmetic(op: ElementwiseOp, args: readonly string[]): string {
  if (op in OPERATORS) return args.join(` ${OPERATORS[op]} `);
  if (op === 'neg') return `-${args[0]}`;
  return `${op === 'abs' ? op : `${op}Of`}(${args.join(', ')})`;
}

export function placeOf({ offset, strides, lookups }: Place, load: Load): string {
  const terms = [
    ...strides.flatMap((stride, axis) => (stride === 0 ? [] : `i${axis} * ${stride}`)),
    ...lookups.map(
      ({ buffer, at, stride }) => `${load(buffer, placeOf(at, load), 'i32')} * ${stride}`,
    ),
  ];
  return [`i32(${offset})`, ...terms].join(' + ');
}

const isTest = (scalar: Scalar): boolean =>
  scalar.kind === 'within' || (scalar.kind === 'apply' && LOGICAL.has(scalar.op));

/** A test is also held as a bool, `c<id>`. */
const truthOf = (scalar: Scalar): string =>
  isTest(scalar) ? `c${scalar.id}` : `!isZero(${nameOf(scalar)})`;

function expressionOf(scalar: Scalar, load: Load): string {
  switch (scalar.kind) {
    case 'constant':
      return literal(scalar.value);
    case 'load':
      return load(scalar.buffer, placeOf(scalar.at, load), 'f32');
    case 'index':
      return `f32(${placeOf(scalar.at, load)})`;
    case 'within':
      return `bitcast<u32>(${placeOf(scalar.at, load)}) < ${scalar.length}`;
  }
  const { op, args } = scalar;
  const [a, b, c] = args.map(nameOf);
  if (op in COMPARISONS) return `(${a} ${COMPARISONS[op]} ${b}) & areOrdered(${a}, ${b})`;
  if (op === 'and' || op === 'or') return args.map(truthOf).join(op === 'and' ? ' & ' : ' | ');
  if (op === 'not') return `!(${truthOf(args[0])})`;
  if (op === 'select') return `select(${c}, ${b}, ${truthOf(args[0])})`;
  return arithmetic(op, args.map(nameOf));
}

/** Statements that define the values of the outputs. */
export function statementsOf(outputs: readonly Output[], load: Load): string[] {
  return scalarsOf(outputs.map(({ value }) => value)).map((scalar) => {
    const expression = expressionOf(scalar, load);
    return isTest(scalar)
      ? `let c${scalar.id} = ${expression}; let ${nameOf(scalar)} = f32(c${scalar.id});`
      : `let ${nameOf(scalar)} = ${expression};`;
  });
}

/** The buffers that the outputs read. */
export function inputsOf(outputs: readonly Output[]): number[] {
  const places = outputs.map(({ at }) => at);
  const buffers = new Set<number>();
  for (const scalar of scalarsOf(outputs.map(({ value }) => value))) {
    if ('at' in scalar) places.push(scalar.at);
    if (scalar.kind === 'load') buffers.add(scalar.buffer);
  }
  for (const { lookups } of places) {
    for (const { buffer, at } of lookups) {
      buffers.add(buffer);
      places.push(at);
    }
  }
  return [...buffers];
}
