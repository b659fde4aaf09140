// The integer arithmetic that turns a kernel's places into addresses.
import { dependsOn, type Place, placeKey } from '../../../compiler/kernel.js';
import type { Storage } from '../../../compiler/node.js';
import { type Code, get, integer, loadInteger, OP } from './encoding.js';
import { BYTES } from './formats.js';
import { deepest, type FunctionBuilder, type Local } from './function-builder.js';

/** The function's parameters: the addresses of the buffers' addresses, and of [body, low₀, high₀, low₁, …]. */
export const [FRAME, RECORD] = [0, 1];

export interface Addressing {
  /** The loop that takes a vector at a time, whose length is a multiple of the lanes. Else none does. */
  readonly vectorAxis?: number;
  readonly storages: readonly Storage[];
  /** Given where a place may lie outside its buffer. */
  readonly sizes?: readonly number[];
}

export interface Address {
  readonly base: Local;
  readonly offset: number;
}

export class Places {
  constructor(
    private readonly builder: FunctionBuilder,
    private readonly body: Addressing,
    private readonly lanes: number,
    private readonly counters: readonly Local[],
  ) {}

  variesByLane(at: Place): boolean {
    return this.lanes > 1 && dependsOn(at, this.body.vectorAxis as number);
  }

  isContiguous({ strides, lookups }: Place): boolean {
    const axis = this.body.vectorAxis as number;
    return this.lanes > 1 && strides[axis] === 1 && !lookups.some(({ at }) => dependsOn(at, axis));
  }

  offsetOf({ offset, strides }: Place, lane: number): number {
    return lane === 0 ? offset : offset + lane * strides[this.body.vectorAxis as number];
  }

  /** start + constant + scale × a place's terms. Each partial sum is made once, in its own loop. */
  sum(start: Local | undefined, at: Place, scale: number, lane: number, constant: number): Local {
    const { builder } = this;
    const terms = [
      ...at.strides.map((stride, axis) => ({ factor: this.counters[axis], stride })),
      ...at.lookups.map(({ buffer, at, stride }) => ({
        factor: this.lookUp(buffer, at, lane),
        stride,
      })),
    ];
    const binary = (op: Code, a: Local, b: Local): Local =>
      builder.once(`${op} ${a.index} ${b.index}`, () =>
        builder.define('i32', deepest(a, b), get(a.index), get(b.index), op),
      );
    const fixed = (value: number): Local =>
      builder.once(`integer ${value}`, () => builder.define('i32', 0, integer(value)));
    let total = start && constant === 0 ? start : fixed(constant);
    if (start && constant !== 0) total = binary(OP.add, start, total);
    for (const { factor, stride } of terms.sort((a, b) => a.factor.depth - b.factor.depth)) {
      if (stride !== 0)
        total = binary(OP.add, total, binary(OP.mul, factor, fixed(stride * scale)));
    }
    return total;
  }

  private lookUp(buffer: number, at: Place, anyLane: number): Local {
    const lane = this.variesByLane(at) ? anyLane : 0;
    return this.builder.once(`lookup ${buffer} ${placeKey(at)} ${lane}`, () => {
      const { base, offset } = this.address(buffer, at, lane);
      return this.builder.define('i32', base.depth, get(base.index), loadInteger(offset));
    });
  }

  address(buffer: number, at: Place, lane: number): Address {
    const { builder, body } = this;
    const bytes = BYTES[body.storages[buffer]];
    const start = builder.once(`buffer ${buffer}`, () =>
      builder.define('i32', 0, get(FRAME), loadInteger(4 * buffer)),
    );
    const offset = this.offsetOf(at, lane);
    if (body.sizes) {
      const { index, depth } = this.sum(undefined, at, 1, lane, offset);
      const inside = [
        get(index),
        integer(0),
        get(index),
        integer(body.sizes[buffer]),
        OP.below,
        OP.select,
      ];
      return {
        base: builder.define(
          'i32',
          depth,
          ...inside,
          integer(bytes),
          OP.mul,
          get(start.index),
          OP.add,
        ),
        offset: 0,
      };
    }
    // An instruction's own offset is free, but the sum with it does not wrap around.
    const canWait =
      offset >= 0 &&
      [...at.strides, ...at.lookups.map(({ stride }) => stride)].every((stride) => stride >= 0);
    return {
      base: this.sum(start, at, bytes, lane, canWait ? 0 : offset * bytes),
      offset: canWait ? offset * bytes : 0,
    };
  }
}
