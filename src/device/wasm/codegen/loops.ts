// The function that runs a kernel's loops over one box.
import { type Output, type Place, type Scalar, scalarsOf } from '../../../compiler/kernel.js';
import type { Reduction } from '../../../compiler/node.js';
import { Arithmetic } from './arithmetic.js';
import { type BitOp, expandElementary } from './elementary.js';
import {
  type Code,
  type FunctionBody,
  get,
  integer,
  loadInteger,
  memory,
  OP,
  set,
} from './encoding.js';
import { FORMATS, type Format, IDENTITY, type Real, SCALAR_LOAD, V128 } from './formats.js';
import { deepest, FunctionBuilder, type Local } from './function-builder.js';
import type { ModuleBuilder } from './module-builder.js';
import { type Address, type Addressing, Places, RECORD } from './places.js';
import { subroutine } from './subroutines.js';

/**
 * The innermost loop takes this many entries at a time. So a sum in registers has 64 terms a lane
 * before it is added in float64, and what the other loops come back to is still in the cache.
 */
export const BLOCK = 256;

export interface Body extends Addressing {
  readonly outputs: readonly Output[];
  readonly rank: number;
  /** Whether elementary functions stand in line. Else they are called. */
  readonly isInlined: boolean;
}

export function emitLoops(body: Body, format: Format, module: ModuleBuilder): FunctionBody {
  return new Loops(body, format, module).finish();
}

class Loops {
  private readonly builder: FunctionBuilder;
  private readonly arithmetic: Arithmetic;
  private readonly places: Places;
  private readonly lanes: number;
  private readonly counters: Local[] = [];
  private readonly loops: { open: Code; close: Code }[] = [];

  constructor(
    private readonly body: Body,
    private readonly format: Format,
    module: ModuleBuilder,
  ) {
    const { rank, vectorAxis, outputs } = body;
    const isBlocked =
      vectorAxis !== undefined &&
      (vectorAxis < rank - 1 || outputs.some(({ reduction }) => reduction));
    const builder = new FunctionBuilder(rank + Number(isBlocked));
    this.builder = builder;
    this.lanes = vectorAxis === undefined ? 1 : format.lanes;
    this.places = new Places(builder, body, this.lanes, this.counters);
    this.arithmetic = new Arithmetic(builder, format, this.lanes, (op) =>
      subroutine(module, op, format),
    );
    let inner: [Local, Local] | undefined;
    for (let axis = 0; axis < rank; axis++) {
      const [low, high] = [1, 2].map((word) =>
        builder.define('i32', 0, get(RECORD), loadInteger(4 * (2 * axis + word))),
      );
      if (axis !== vectorAxis) this.counters[axis] = this.loop(low, high, 1);
      else inner = isBlocked ? this.blocks(low, high) : [low, high];
    }
    if (inner) this.counters[vectorAxis as number] = this.loop(...inner, this.lanes);
  }

  finish(): FunctionBody {
    const outputs = expandElementary(this.body.outputs, this.format, this.body.isInlined);
    for (const term of scalarsOf(outputs.map(({ value }) => value)))
      this.arithmetic.add(term, this.leaf);
    for (const output of outputs) this.write(output, this.arithmetic.number(output.value));
    return this.builder.finish(this.loops);
  }

  /** A loop inside the others. No box is empty, so it tests its counter only at the end. */
  private loop(low: Local, high: Local, step: number): Local {
    const counter = this.builder.declare('i32', this.loops.length + 1);
    const [read, write] = [get(counter.index), set(counter.index)];
    this.loops.push({
      open: [...get(low.index), ...write, ...OP.loop],
      close: read.concat(
        integer(step),
        OP.add,
        write,
        read,
        get(high.index),
        OP.below,
        OP.continueIf,
        OP.end,
      ),
    });
    return counter;
  }

  private blocks(low: Local, high: Local): [start: Local, end: Local] {
    const start = this.loop(low, high, BLOCK);
    const ends = [get(start.index), integer(BLOCK), OP.add, get(high.index)];
    return [start, this.builder.define('i32', start.depth, ...ends, ...ends, OP.below, OP.select)];
  }

  private readonly leaf = (term: Scalar<BitOp>): Local => {
    const { builder, format } = this;
    if (term.kind === 'load') return this.load(term.buffer, term.at);
    const { at } = term as { at: Place };
    return this.byLanes(at, (lane) => {
      const place = this.places.sum(undefined, at, 1, lane, this.places.offsetOf(at, lane));
      const test = term.kind === 'within' ? [...integer(term.length), ...OP.below] : [];
      return builder.define(format.scalar, place.depth, get(place.index), test, format.from.int32);
    });
  };

  /** A vector from a scalar for each lane. */
  private byLanes(at: Place, scalarOf: (lane: number) => Local): Local {
    const { vector } = this.format;
    const scalars = Array.from(
      { length: this.places.variesByLane(at) ? this.lanes : 1 },
      (_, lane) => scalarOf(lane),
    );
    const code = scalars.flatMap(({ index }, lane) => [
      get(index),
      lane === 0 ? vector.splat : [...vector.replace, lane],
    ]);
    return this.builder.define('v128', deepest(...scalars), ...code);
  }

  private load(buffer: number, at: Place): Local {
    const { builder, format } = this;
    const storage = this.body.storages[buffer];
    const read = (
      type: 'v128' | Format['scalar'],
      lane: number,
      opcode: Code,
      then: Code = [],
    ): Local => {
      const { base, offset } = this.places.address(buffer, at, lane);
      return builder.define(type, base.depth, get(base.index), memory(opcode, offset), then);
    };
    if (storage !== format.name) {
      if (storage === 'float32' && this.places.isContiguous(at))
        return read('v128', 0, V128.loadHalf, V128.widenLowHalf);
      return this.byLanes(at, (lane) =>
        read(format.scalar, lane, SCALAR_LOAD[storage], format.from[storage]),
      );
    }
    if (this.places.isContiguous(at)) return read('v128', 0, V128.load);
    let vector = read('v128', 0, format.vector.loadSplat);
    for (let lane = 1; lane < this.lanes && this.places.variesByLane(at); lane++) {
      const { base, offset } = this.places.address(buffer, at, lane);
      const code = [
        get(base.index),
        get(vector.index),
        memory(format.vector.loadLane, offset),
        [lane],
      ];
      vector = builder.define('v128', builder.depth, ...code);
    }
    return vector;
  }

  private write({ buffer, at, reduction }: Output<BitOp>, value: Local): void {
    const { builder, format, lanes } = this;
    const target = FORMATS[this.body.storages[buffer] as Real];
    if (reduction && lanes > 1 && !this.places.variesByLane(at)) {
      const total = this.accumulate(reduction, value);
      builder.emitAfter(
        builder.depth - 1,
        this.writeLane(this.places.address(buffer, at, 0), total, 0, target, reduction),
      );
    } else if (this.places.isContiguous(at) && target.lanes <= lanes) {
      const { base, offset } = this.places.address(buffer, at, 0);
      const parts = target === format ? [value] : [0, 8].map((byte) => this.widen(value, byte));
      for (const [half, part] of parts.entries()) {
        const [address, place] = [get(base.index), offset + 16 * half];
        const result = reduction
          ? [address, memory(V128.load, place), this.arithmetic.combine(reduction, part, target)]
          : [get(part.index)];
        builder.emit(builder.depth, address, ...result, memory(V128.store, place));
      }
    } else {
      for (let lane = 0; lane < lanes; lane++) {
        builder.emit(
          builder.depth,
          this.writeLane(this.places.address(buffer, at, lane), value, lane, target, reduction),
        );
      }
    }
  }

  /** Reduces a value over the innermost loop, in a register whose first lane has the result afterwards. */
  private accumulate(reduction: Reduction, value: Local): Local {
    const { builder, arithmetic } = this;
    const outside = builder.depth - 1;
    const total = builder.define(
      'v128',
      outside,
      get(arithmetic.constant(IDENTITY[reduction]).index),
    );
    builder.emit(
      builder.depth,
      get(total.index),
      arithmetic.combine(reduction, value),
      set(total.index),
    );
    const rotated = builder.declare('v128', outside);
    for (const bytes of this.lanes === 4 ? [8, 4] : [8]) {
      builder.emitAfter(outside, rotate(total, bytes), set(rotated.index));
      builder.emitAfter(
        outside,
        get(total.index),
        arithmetic.combine(reduction, rotated),
        set(total.index),
      );
    }
    return total;
  }

  /** Two float32 lanes, from this byte on, as float64. */
  private widen(value: Local, byte: number): Local {
    return this.builder.define(
      'v128',
      value.depth,
      byte ? rotate(value, byte) : get(value.index),
      V128.widenLowHalf,
    );
  }

  private writeLane(
    { base, offset }: Address,
    value: Local,
    lane: number,
    target: Format,
    reduction?: Reduction,
  ): Code {
    const { format } = this;
    const [address, vector] = [get(base.index), get(value.index)];
    if (!reduction && target === format)
      return [...address, ...vector, ...memory(format.vector.storeLane, offset), lane];
    const scalar = [...vector, ...format.vector.extract, lane, ...target.from[format.name]];
    const old = reduction
      ? [...address, ...memory(SCALAR_LOAD[target.name], offset), ...target.scalarOps[reduction]]
      : [];
    return [...address, ...scalar, ...old, ...memory(target.scalarOps.store, offset)];
  }
}

function rotate({ index }: Local, bytes: number): Code {
  return [
    ...get(index),
    ...get(index),
    ...V128.shuffle,
    ...Array.from({ length: 16 }, (_, at) => (at + bytes) % 16),
  ];
}
