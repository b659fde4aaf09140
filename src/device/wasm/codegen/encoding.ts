// The binary format of WebAssembly, as far as generated kernels use it.

export type Code = readonly number[];

export const TYPE = { i32: 0x7f, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type Type = keyof typeof TYPE;

export const OP = {
  loop: [0x03, 0x40],
  if: [0x04, 0x40],
  end: [0x0b],
  continueIf: [0x0d, 0],
  select: [0x1b],
  equal: [0x46],
  below: [0x49],
  add: [0x6a],
  mul: [0x6c],
} as const;

export function unsigned(value: number): number[] {
  const bytes: number[] = [];
  for (; value > 0x7f; value = Math.floor(value / 0x80)) bytes.push((value % 0x80) | 0x80);
  bytes.push(value);
  return bytes;
}

/** Pushes a 32-bit integer, taken modulo 2³². */
export function integer(value: number): number[] {
  const bytes = [0x41];
  let rest = value | 0;
  for (; rest < -0x40 || rest > 0x3f; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest & 0x7f);
  return bytes;
}

export const get = (local: number): number[] =>
  local < 0x80 ? [0x20, local] : [0x20, ...unsigned(local)];
export const set = (local: number): number[] =>
  local < 0x80 ? [0x21, local] : [0x21, ...unsigned(local)];
export const call = (index: number): number[] => [0x10, ...unsigned(index)];
export const simd = (opcode: number): number[] => [0xfd, ...unsigned(opcode)];

/** A load or store, with no promise of alignment. */
export const memory = (opcode: Code, offset: number): number[] =>
  opcode.concat(0, unsigned(offset));
export const loadInteger = (offset: number): number[] => memory([0x28], offset);

/** Called for one number at a time. All take two float64s, so that they share a type. */
export const HOST_FUNCTIONS = ['sin', 'cos', 'asin', 'acos', 'atan2', 'asinh', 'acosh'] as const;
export type HostFunction = (typeof HOST_FUNCTIONS)[number];

/** A function of three i32 parameters with no result, or else from three vectors to one. */
export interface FunctionBody {
  readonly isOnVectors?: boolean;
  readonly locals: readonly Type[];
  readonly code: Code;
}

export const PARAMETERS = 3;

const vector = (items: readonly Code[]): number[] =>
  unsigned(items.length).concat(...(items as number[][]));
const sized = (bytes: Code): number[] => unsigned(bytes.length).concat(bytes);
const name = (text: string): number[] => sized([...text].map((letter) => letter.charCodeAt(0)));
const section = (id: number, items: readonly Code[]): number[] => [id].concat(sized(vector(items)));

/** Neighbouring locals of one type are declared together. */
function declarations(locals: readonly Type[]): number[] {
  const runs: number[][] = [];
  for (let start = 0, end = 1; start < locals.length; end++) {
    if (locals[end] === locals[start]) continue;
    runs.push([...unsigned(end - start), TYPE[locals[start]]]);
    start = end;
  }
  return vector(runs);
}

/** Imports `env.memory` and `Math`'s host functions, and exports these functions as '0', '1', … */
export function encodeModule(
  functions: readonly FunctionBody[],
  exported: readonly number[],
  isShared: boolean,
): Uint8Array<ArrayBuffer> {
  const { i32, f64, v128 } = TYPE;
  const limits = [isShared ? 3 : 1, 0, ...unsigned(65_536)];
  const bodies = functions.map(({ locals, code }) =>
    sized(declarations(locals).concat(code, OP.end)),
  );
  return new Uint8Array(
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, [
        [0x60, PARAMETERS, i32, i32, i32, 0],
        [0x60, PARAMETERS, v128, v128, v128, 1, v128],
        [0x60, 2, f64, f64, 1, f64],
      ]),
      section(2, [
        [...name('env'), ...name('memory'), 2, ...limits],
        ...HOST_FUNCTIONS.map((host) => [...name('Math'), ...name(host), 0, 2]),
      ]),
      section(
        3,
        functions.map(({ isOnVectors }) => [isOnVectors ? 1 : 0]),
      ),
      section(
        7,
        exported.map((index, at) => [...name(String(at)), 0, ...unsigned(index)]),
      ),
      section(10, bodies),
    ),
  );
}
