import type { Wording } from '../core/errors.js';

/** Where findings about a table go: to a terminal, or to a caller. */
export interface Messages {
  readonly say: Wording;
  /** What was inferred or done. */
  note(text: string): void;
  /** What may make the result wrong. */
  warn(text: string): void;
  /** `line` is an entry of `Table.lines`. */
  error(problem: string, line?: number): Error;
}
