import * as tf from '@tensorflow/tfjs';
import { CANDIDATES, fastestFirst, registered, type Start } from './candidates.js';
import { hasActiveBackend, inTurn, isNativeOnCpu, registeredBackends } from './engine.js';
import { deviceReady } from './index.js';
import { noteChoice } from './slow-backend.js';

/** The backend that `selectBackend` activated. */
export interface BackendSelection {
  /** Its name in tfjs, as `tf.getBackend()` gives it. */
  name: string;
  /** Whether a real GPU does the work: false on a CPU device or a software adapter. */
  gpu: boolean;
  /** Each faster backend that was passed over, and why. That includes a GPU that tfjs-node-gpu did not use. */
  skipped: { name: string; reason: string }[];
}

const NEEDS_CUDA =
  'it needs an NVIDIA GPU and driver, with CUDA 11.2 and cuDNN 8.1 on the library path (CUDA 12 and cuDNN 9 will not do)';

/**
 * Activates the named backend, or else the fastest usable one. Any backend registered with tfjs
 * can be named. An unknown or unusable one rejects with the cause, and leaves a working backend.
 */
export function selectBackend(name?: string): Promise<BackendSelection> {
  return inTurn(async () => {
    const selection = await (name === undefined ? selectFastest() : selectNamed(name));
    noteChoice(name);
    return selection;
  });
}

/** Why the candidate that has just started uses no GPU, if one was to be expected of it. */
function unusedGpu(candidate: string): BackendSelection['skipped'] {
  if (!isNativeOnCpu()) return [];
  const name = 'tfjs-node-gpu';
  if ((tf.backend() as { isGPUPackage?: boolean }).isGPUPackage) {
    return [{ name, reason: `it found no usable GPU, and runs on the CPU; ${NEEDS_CUDA}` }];
  }
  const reason = `@tensorflow/tfjs-node was loaded first, and has no GPU support; load tfjs-node-gpu in its place; ${NEEDS_CUDA}`;
  return candidate === name ? [{ name, reason }] : [];
}

async function selectFastest(): Promise<BackendSelection> {
  const skipped: BackendSelection['skipped'] = [];
  for (const name of fastestFirst()) {
    try {
      const { gpu } = await CANDIDATES[name](false);
      await deviceReady();
      return { name: tf.getBackend(), gpu, skipped: [...skipped, ...unusedGpu(name)] };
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
    return { name: tf.getBackend(), gpu, skipped: unusedGpu(name) };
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
