import * as tf from '@tensorflow/tfjs';
import { CANDIDATES, fastestFirst, registered, type Start } from './candidates.js';
import { hasActiveBackend, registeredBackends } from './engine.js';
import { deviceReady } from './index.js';

/** The backend that `selectBackend` activated. */
export interface BackendSelection {
  /** Its name in tfjs, as `tf.getBackend()` gives it. */
  name: string;
  /** Whether a real GPU does the work: false on a CPU device or a software adapter. */
  gpu: boolean;
  /** Each faster backend that was passed over, and why. */
  skipped: { name: string; reason: string }[];
}

let lastSelection: Promise<unknown> = Promise.resolve();

/**
 * Activates the named backend, or else the fastest usable one. Any backend registered with tfjs
 * can be named. An unknown or unusable one rejects with the cause, and leaves a working backend.
 */
export function selectBackend(name?: string): Promise<BackendSelection> {
  // Calls run in sequence, so that no backend starts twice and the last call wins.
  const selection = lastSelection.then(() =>
    name === undefined ? selectFastest() : selectNamed(name),
  );
  lastSelection = selection.catch(() => undefined);
  return selection;
}

async function selectFastest(): Promise<BackendSelection> {
  const skipped: BackendSelection['skipped'] = [];
  for (const name of fastestFirst()) {
    try {
      const { gpu } = await CANDIDATES[name](false);
      await deviceReady();
      return { name: tf.getBackend(), gpu, skipped };
    } catch (error) {
      skipped.push({ name, reason: reasonOf(error) });
    }
  }
  const reasons = skipped.map(({ name, reason }) => `${name}: ${reason}`);
  throw new Error(`No backend could start (${reasons.join('; ')}).`);
}

async function selectNamed(name: string): Promise<BackendSelection> {
  try {
    const { gpu } = await findCandidate(name)(true);
    await deviceReady();
    return { name: tf.getBackend(), gpu, skipped: [] };
  } catch (cause) {
    if (!hasActiveBackend()) await selectFastest();
    throw new Error(`Cannot use the backend '${String(name)}': ${reasonOf(cause)}`, { cause });
  }
}

function findCandidate(name: string): Start {
  if (Object.hasOwn(CANDIDATES, name)) return CANDIDATES[name];
  if (registeredBackends().includes(name)) return registered(name);
  const names = [...new Set([...Object.keys(CANDIDATES), ...registeredBackends()])].join(', ');
  throw new Error(`it is unknown. Choose from ${names}, or import its tfjs package first.`);
}

/** tfjs rejects with plain `{ message }` objects as well as errors. */
function reasonOf(error: unknown): string {
  return (error as { message?: string } | undefined)?.message ?? String(error);
}
