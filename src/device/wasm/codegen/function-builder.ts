import { type Code, type FunctionBody, PARAMETERS, set, type Type } from './encoding.js';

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

function append(target: number[], code: readonly Code[]): void {
  for (const part of code) for (let at = 0; at < part.length; at++) target.push(part[at]);
}

export function deepest(...locals: readonly Local[]): number {
  let most = 0;
  for (const { depth } of locals) if (depth > most) most = depth;
  return most;
}
