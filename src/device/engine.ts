// The only use of the tfjs engine's backend registry. `tf.setBackend` alone will not do: when a
// start fails it logs the cause, returns false and leaves no backend active.
import * as tf from '@tensorflow/tfjs';
import { noteStockKernels } from './registry.js';

interface EngineInternals {
  registry: Record<string, tf.KernelBackend | undefined>;
  backendInstance: tf.KernelBackend | null | undefined;
  pendingBackendInit: Promise<boolean> | null | undefined;
}

function internals(): EngineInternals {
  return tf.engine() as unknown as EngineInternals;
}

export function registeredBackends(): string[] {
  return tf.engine().backendNames();
}

export function hasActiveBackend(): boolean {
  return internals().backendInstance != null;
}

/**
 * Activates a registered backend, or throws what its start threw and changes nothing. If it has
 * yet to start, `preferred` is asked for it before its own factory is.
 */
export async function activate(
  name: string,
  preferred?: () => Promise<tf.KernelBackend | undefined>,
): Promise<void> {
  const engine = internals();
  await engine.pendingBackendInit;
  engine.registry[name] ??= (await preferred?.()) ?? (await tf.findBackendFactory(name)());
  await tf.setBackend(name);
  noteStockKernels(name);
}

/** `tf.findBackend` will not do: it starts a backend that is only registered. */
export async function startedBackend(name: string): Promise<tf.KernelBackend | undefined> {
  const engine = internals();
  await engine.pendingBackendInit;
  return engine.registry[name];
}
