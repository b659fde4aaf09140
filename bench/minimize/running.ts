import { buildSync } from 'esbuild';
import { ask } from '../linear/protocol.js';
import type { Trials } from './trial.js';

type Argument<Name extends keyof Trials> = Parameters<Trials[Name]>[0];
type Outcome<Name extends keyof Trials> = Awaited<ReturnType<Trials[Name]>>;

const BUNDLE = '.cache/trial.mjs';
let isBundled = false;

/** Under tsx a process takes seconds to start, and pays to name every closure that it makes. */
function bundle(): string {
  if (!isBundled) {
    buildSync({
      entryPoints: ['bench/minimize/trial.ts'],
      outfile: BUNDLE,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
    });
  }
  isBundled = true;
  return BUNDLE;
}

/** Runs a trial in a fresh process. */
export function trial<Name extends keyof Trials>(
  name: Name,
  argument: Argument<Name>,
): Outcome<Name> {
  return ask([process.execPath, '--expose-gc', bundle(), name], JSON.stringify(argument));
}

export function trials<Name extends keyof Trials>(
  runs: number,
  name: Name,
  argument: Argument<Name>,
): Outcome<Name>[] {
  return Array.from({ length: runs }, () => trial(name, argument));
}

export const milliseconds = (seconds: number): string =>
  `${Number((seconds * 1000).toPrecision(3)).toLocaleString('en')} ms`;
