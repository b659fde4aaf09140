import {
  type Code,
  type FunctionBody,
  get,
  PARAMETERS,
  set,
  type Type,
  unsigned,
} from './encoding.js';

/** A local variable, and the depth of the loop in which it changes: 0 outside them all. */
export interface Local {
  readonly index: number;
  readonly depth: number;
}

/** One function of nested loops. Each value is computed in the outermost loop that can know it. */
export class FunctionBuilder {
  private readonly locals: Type[] = [];
  private readonly known = new Map<string, Local>();
  /** For each depth, the code before the loop inside it, and the code after. */
  private readonly before: number[][];
  private readonly after: number[][];

  constructor(readonly depth: number) {
    this.before = Array.from({ length: depth + 1 }, () => []);
    this.after = Array.from({ length: depth + 1 }, () => []);
  }

  declare(type: Type, depth: number): Local {
    return { index: PARAMETERS + this.locals.push(type) - 1, depth };
  }

  /** A new local, set to what the code leaves on the stack. */
  define(type: Type, depth: number, ...code: Code[]): Local {
    const local = this.declare(type, depth);
    this.emit(depth, ...code, set(local.index));
    return local;
  }

  /** A new vector, from one instruction. Most code comes through here, so it makes no arrays. */
  apply(instruction: Code, operands: readonly Local[]): Local {
    let depth = 0;
    for (let at = 0; at < operands.length; at++) depth = Math.max(depth, operands[at].depth);
    const [local, code] = [this.declare('v128', depth), this.before[depth]];
    for (let at = 0; at < operands.length; at++) appendLocal(code, GET, operands[at].index);
    for (let at = 0; at < instruction.length; at++) code.push(instruction[at]);
    appendLocal(code, SET, local.index);
    return local;
  }

  /** The local that was made under this key, or else a new one. */
  once(key: string, make: () => Local): Local {
    let local = this.known.get(key);
    if (!local) {
      local = make();
      this.known.set(key, local);
    }
    return local;
  }

  emit(depth: number, ...code: Code[]): void {
    append(this.before[depth], code);
  }

  /** Adds code that runs when the loop inside this depth has ended. */
  emitAfter(depth: number, ...code: Code[]): void {
    append(this.after[depth], code);
  }

  /** `loops` has the code that opens and closes each, from the outermost. */
  finish(loops: readonly { open: Code; close: Code }[]): FunctionBody {
    const code = loops.reduceRight(
      (inside, { open, close }, depth) =>
        this.before[depth].concat(open, inside, close, this.after[depth]),
      this.before[this.depth],
    );
    return { locals: this.locals, code };
  }
}

const [[GET], [SET]] = [get(0), set(0)];

function appendLocal(target: number[], opcode: number, index: number): void {
  if (index < 0x80) target.push(opcode, index);
  else target.push(opcode, ...unsigned(index));
}

function append(target: number[], code: readonly Code[]): void {
  for (let at = 0; at < code.length; at++) target.push.apply(target, code[at] as number[]);
}

export function deepest(...locals: readonly Local[]): number {
  let most = 0;
  for (let at = 0; at < locals.length; at++) most = Math.max(most, locals[at].depth);
  return most;
}
