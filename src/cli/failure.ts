import type { Wording } from '../core/errors.js';
import type { Termination } from '../core/result.js';
import { FileError, ReaderOptionError } from '../node/file-error.js';

export const EXIT = { ok: 0, bug: 1, usage: 2, data: 3, unconverged: 4, output: 5 } as const;

/** An error in the command's own words, with its exit code. */
export class Failure extends Error {
  constructor(
    readonly exitCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function usageError(message: string): Failure {
  return new Failure(EXIT.usage, message);
}

function flagFor(option: string): string {
  if (option === 'header') return '--header or --no-header';
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

export const COMMAND_WORDING: Wording = {
  y: 'the target',
  row: (index) => `in row ${index + 1}`,
  loss: (name) => `--loss ${name}`,
  option: flagFor,
};

/** The solver's remedies for a limit include options that the command does not have. */
export function explainTermination({ status, message }: Termination, checkpoint?: string): string {
  if (status !== 'max-iterations' && status !== 'max-time') return message;
  const flag = status === 'max-time' ? '--max-seconds' : '--max-iterations';
  const remedy = checkpoint
    ? `The same command goes on from ${checkpoint}.`
    : 'Raise it, or use a larger --l2.';
  return `Reached ${flag} before converging. ${remedy}`;
}

/** What to tell the user about `error`. */
export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (error instanceof ReaderOptionError) return usageError(error.problem);
  // The library refuses data that it cannot fit, or hold, with a RangeError.
  if (error instanceof FileError || error instanceof RangeError) {
    return new Failure(EXIT.data, error.message);
  }
  // Another rank's Failure arrives as a plain Error with its fields.
  if (error instanceof Error && 'rank' in error && 'exitCode' in error) {
    return new Failure(Number(error.exitCode), error.message);
  }
  const trace = String((error as Error)?.stack ?? error);
  return new Failure(
    EXIT.bug,
    `tfjs-cg failed in a way that it should not. Please report this:\n${trace}`,
  );
}
