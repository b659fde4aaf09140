import { nodeCommand } from '../harness/bundle.js';
import { ask } from '../linear/protocol.js';
import type { Trials } from './trial.js';

type Argument<Name extends keyof Trials> = Parameters<Trials[Name]>[0];
type Outcome<Name extends keyof Trials> = Awaited<ReturnType<Trials[Name]>>;

/** Runs a trial in a fresh process. */
export function trial<Name extends keyof Trials>(
  name: Name,
  argument: Argument<Name>,
): Outcome<Name> {
  return ask([...nodeCommand('bench/minimize/trial.ts'), name], JSON.stringify(argument));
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
