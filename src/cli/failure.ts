import type { Termination } from '../core/result.js';
import { FileError } from '../node/file-error.js';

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

const READER_OPTIONS =
  /`(delimiter|decimal|encoding|header|skipLines|comment|textColumns|numberColumns|ignore|indexBase)`/g;
const FIT_OPTIONS =
  /(?:Option )?['`]?\b(maxIterations|maxSeconds|huberDelta|classWeight|sampleWeight|l1Ratio)\b['`]?|(?:Option )?['`](l[12])['`]/g;

function flagFor(option: string): string {
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** Turns the library's options, where a message names them, into flags. */
export function withFlags(message: string): string {
  return message
    .replace(READER_OPTIONS, (_, option: string) =>
      option === 'header' ? '--header or --no-header' : flagFor(option),
    )
    .replace(FIT_OPTIONS, (_, option?: string, penalty = '') => flagFor(option ?? penalty));
}

/** The solver's remedies for a limit include options that the command does not have. */
export function explainEnding({ status, message }: Termination): string {
  if (status !== 'max-iterations' && status !== 'max-time') {
    return withFlags(message).replace(/(?<= )l2(?= )/g, '--l2');
  }
  const flag = status === 'max-time' ? '--max-seconds' : '--max-iterations';
  return `Reached ${flag} before converging. Raise it, or use a larger --l2.`;
}

/** What to tell the user about `error`, or undefined if it is a fault of the program. */
export function asFailure(error: unknown): Failure | undefined {
  if (error instanceof Failure) return error;
  if (error instanceof FileError && error.problem.startsWith(`\`${error.option}\` must be`)) {
    return usageError(withFlags(error.problem));
  }
  // The library refuses data that it cannot fit, or hold, with a RangeError.
  if (error instanceof FileError || error instanceof RangeError) {
    return new Failure(EXIT.data, withFlags(error.message));
  }
  return undefined;
}
