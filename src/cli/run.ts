import { CommanderError } from 'commander';
import type { Cluster } from '../cluster/cluster.js';
import { asFailure, EXIT } from './failure.js';
import { Job } from './job.js';
import { createProgram } from './program.js';
import { type Streams, Terminal } from './terminal.js';

async function connectToMpi(): Promise<Cluster> {
  return (await import('../node/mpi/connect.js')).connect();
}

/** Runs the command with these arguments, and returns its exit code. */
export async function run(
  args: readonly string[],
  streams: Streams,
  connect = connectToMpi,
): Promise<number> {
  const terminal = new Terminal(streams);
  const job = new Job(terminal, connect, args.includes('--mpi'));
  const code = await execute(args, terminal, job).catch((error) => {
    const { exitCode, message } = asFailure(error);
    for (const line of exitCode === EXIT.bug ? message.split('\n') : [message]) {
      terminal.tell('error', line);
    }
    return exitCode;
  });
  return job.end(code);
}

async function execute(args: readonly string[], terminal: Terminal, job: Job): Promise<number> {
  try {
    await createProgram(terminal, job).parseAsync(args, { from: 'user' });
    return EXIT.ok;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return EXIT.ok;
    if (!job.holdsUsageErrors) return EXIT.usage;
    const problem = error.message.replace(/^error: /, '').replaceAll('\n', ' ');
    return job.refuse(
      `${problem.replace(/(?<![.)])$/, '.')} Add --help for the options and examples.`,
    );
  }
}
