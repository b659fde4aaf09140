import { constants } from 'node:os';
import type { Koffi } from './load.js';

/**
 * MPI's network layers take these for their backtraces. But V8 needs the first two to turn a bad
 * access in WebAssembly into an exception, and the last three are the program's.
 */
const SIGNALS = ['SIGSEGV', 'SIGBUS', 'SIGILL', 'SIGFPE', 'SIGHUP', 'SIGINT', 'SIGTERM'] as const;
/** More than a `struct sigaction` takes on any system. */
const ACTION_BYTES = 512;

/** Runs `work`, and puts back the signal handlers that native code replaced meanwhile. */
export function keepingSignalHandlers<T>(koffi: Koffi, work: () => T): T {
  if (process.platform === 'win32') return work();
  const sigaction = koffi.load(null).func('int sigaction(int, void *, void *)');
  const saved = SIGNALS.map((name) => {
    const action = new Uint8Array(ACTION_BYTES);
    sigaction(constants.signals[name], null, action);
    return [constants.signals[name], action] as const;
  });
  try {
    return work();
  } finally {
    for (const [signal, action] of saved) sigaction(signal, action, null);
  }
}
