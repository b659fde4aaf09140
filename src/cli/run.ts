import { CommanderError } from 'commander';
import { asFailure, EXIT } from './failure.js';
import { createProgram } from './program.js';
import { type Streams, Terminal } from './terminal.js';

/** Runs the command with these arguments, and returns its exit code. */
export async function run(args: readonly string[], streams: Streams): Promise<number> {
  const terminal = new Terminal(streams);
  try {
    await createProgram(terminal).parseAsync(args, { from: 'user' });
    return EXIT.ok;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    const failure = asFailure(error);
    if (failure) {
      terminal.tell('error', failure.message);
      return failure.exitCode;
    }
    terminal.tell('error', 'tfjs-cg failed in a way that it should not. Please report this:');
    for (const line of String((error as Error)?.stack ?? error).split('\n')) {
      terminal.tell('error', line);
    }
    return EXIT.bug;
  }
}
