// The opcodes and bit patterns of each way to hold a number.
import type { Reduction, Storage } from '../../../compiler/node.js';
import { type Code, simd } from './encoding.js';

export type Real = 'float32' | 'float64';

export const BYTES: Readonly<Record<Storage, number>> = {
  float32: 4,
  float64: 8,
  int32: 4,
  bool: 1,
};

export const IDENTITY: Readonly<Record<Reduction, number>> = {
  add: 0,
  mul: 1,
  min: Infinity,
  max: -Infinity,
};

export const SCALAR_LOAD: Readonly<Record<Storage, Code>> = {
  float32: [0x2a],
  float64: [0x2b],
  int32: [0x28],
  bool: [0x2d],
};

/** SIMD opcodes, for float32 and float64. */
const OPCODES = {
  loadSplat: [9, 10],
  loadLane: [86, 87],
  storeLane: [90, 91],
  splat: [19, 20],
  extract: [31, 33],
  replace: [32, 34],
  equal: [65, 71],
  unequal: [66, 72],
  less: [67, 73],
  lessEqual: [69, 75],
  ceil: [103, 116],
  floor: [104, 117],
  round: [106, 148],
  shiftLeft: [171, 203],
  shiftRight: [173, 205],
  addIntegers: [174, 206],
  abs: [224, 236],
  neg: [225, 237],
  sqrt: [227, 239],
  add: [228, 240],
  sub: [229, 241],
  mul: [230, 242],
  div: [231, 243],
  /** These two return their first operand if either is NaN. */
  min: [234, 246],
  max: [235, 247],
} as const;

/** On all 128 bits, whatever they hold. */
export const V128 = {
  load: simd(0),
  store: simd(11),
  constant: simd(12),
  shuffle: simd(13),
  not: simd(77),
  and: simd(78),
  andNot: simd(79),
  or: simd(80),
  select: simd(82),
  anyTrue: simd(83),
  loadHalf: simd(93),
  widenLowHalf: simd(95),
};

export interface Format {
  readonly name: Real;
  readonly scalar: 'f32' | 'f64';
  readonly lanes: number;
  readonly fractionBits: number;
  readonly bias: number;
  readonly vector: Readonly<Record<keyof typeof OPCODES, Code>>;
  readonly scalarOps: Readonly<Record<Reduction | 'store', Code>>;
  /** Converts a scalar of each storage to this format. */
  readonly from: Readonly<Record<Storage, Code>>;
  /** A lane's bits. */
  bitsOf(value: number): bigint;
}

function vectorOps(column: 0 | 1): Format['vector'] {
  const entries = Object.entries(OPCODES).map(([name, codes]) => [name, simd(codes[column])]);
  return Object.fromEntries(entries);
}

export const FORMATS: Readonly<Record<Real, Format>> = {
  float32: {
    name: 'float32',
    scalar: 'f32',
    lanes: 4,
    fractionBits: 23,
    bias: 127,
    vector: vectorOps(0),
    scalarOps: { add: [0x92], mul: [0x94], min: [0x96], max: [0x97], store: [0x38] },
    from: { float32: [], float64: [0xb6], int32: [0xb2], bool: [0xb2] },
    bitsOf: (value) => BigInt(new Uint32Array(Float32Array.of(value).buffer)[0]),
  },
  float64: {
    name: 'float64',
    scalar: 'f64',
    lanes: 2,
    fractionBits: 52,
    bias: 1023,
    vector: vectorOps(1),
    scalarOps: { add: [0xa0], mul: [0xa2], min: [0xa4], max: [0xa5], store: [0x39] },
    from: { float32: [0xbb], float64: [], int32: [0xb7], bool: [0xb7] },
    bitsOf: (value) => new BigUint64Array(Float64Array.of(value).buffer)[0],
  },
};
