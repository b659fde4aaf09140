#!/usr/bin/env node
import { EXIT } from './failure.js';
import { run } from './run.js';

// A reader that has seen enough, such as `head`, is no error. Files are written before stdout is.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') process.exit();
  process.stderr.write(`error: Cannot write to standard output: ${error.message}\n`);
  process.exit(EXIT.output);
});
process.stderr.on('error', () => undefined);

// SIGINT keeps its default action, which also ends a loop that never yields to a handler.
void run(process.argv.slice(2), process).then((code) => {
  process.exitCode = code;
});
