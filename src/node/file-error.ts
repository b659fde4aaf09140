import { counted } from '../core/phrases.js';

/** What a message calls files that are read as one. */
export function nameOfFiles([first, ...rest]: readonly string[]): string {
  const name = first === '-' ? 'standard input' : first;
  return rest.length === 0 ? name : `${name} and ${counted(rest.length, 'more file')}`;
}

export interface FileErrorDetails {
  /** Counted from 1. */
  readonly line?: number;
  /** Counted from 1: a field of a table, or a character of a LIBSVM line. */
  readonly column?: number;
  /** The reader's option that is the remedy. The message names it in backticks. */
  readonly option?: string;
}

/** A file that is missing, malformed, ambiguous or past a limit. */
export class FileError extends Error {
  override readonly name = 'FileError';
  readonly line: number | undefined;
  readonly column: number | undefined;
  readonly option: string | undefined;

  constructor(
    readonly path: string,
    /** The message without its place. */
    readonly problem: string,
    { line, column, option }: FileErrorDetails = {},
  ) {
    const place = [nameOfFiles([path])];
    if (line !== undefined) place.push(`line ${line}`);
    if (column !== undefined) place.push(`column ${column}`);
    super(`${place.join(', ')}: ${problem}`);
    this.line = line;
    this.column = column;
    this.option = option;
  }
}

/** A reader's option is out of range, whatever the file holds. */
export class ReaderOptionError extends FileError {}

/** An option names a column that the table lacks. */
export class MissingColumnError extends FileError {}
