// The only use of the tfjs engine's backend registry. `tf.setBackend` alone will not do: when a
// start fails it logs the cause, returns false and leaves no backend active.
import * as tf from '@tensorflow/tfjs';
import { noteStockKernels } from './registry.js';

interface EngineInternals {
  registry: Record<string, tf.KernelBackend | undefined>;
  registryFactory: Record<string, { priority: number } | undefined>;
  backendName: string;
  backendInstance: tf.KernelBackend | null | undefined;
  pendingBackendInit: Promise<boolean> | null | undefined;
  setupRegisteredKernels(): void;
}

/** A backend that has started, and its name in tfjs. */
export interface Started {
  readonly name: string;
  readonly backend: tf.KernelBackend;
}

let lastTurn: Promise<unknown> = Promise.resolve();
let isStartingAside = false;

/** Starts of backends run in sequence, so that none starts twice and the last choice wins. */
export function inTurn<T>(start: () => Promise<T>): Promise<T> {
  const outcome = lastTurn.then(start);
  lastTurn = outcome.catch(() => undefined);
  return outcome;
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
  if (!isStartingAside) await tf.setBackend(name);
  noteStockKernels(name);
}

/** `tf.findBackend` will not do: it starts a backend that is only registered. */
export async function startedBackend(name: string): Promise<tf.KernelBackend | undefined> {
  const engine = internals();
  await engine.pendingBackendInit;
  return engine.registry[name];
}

/** Starts a backend by `start`, whose `activate` then leaves the active backend as it is. */
export function startAside(name: string, start: () => Promise<unknown>): Promise<Started> {
  return inTurn(async () => {
    const engine = internals();
    const wasRegistered = name in engine.registryFactory;
    isStartingAside = true;
    try {
      if (!(await startedBackend(name))) await start();
    } finally {
      isStartingAside = false;
      // Or tfjs would prefer it, the next time that it chooses for itself.
      const entry = engine.registryFactory[name];
      if (entry && !wasRegistered) entry.priority = -1;
    }
    const started = { name, backend: engine.registry[name] as tf.KernelBackend };
    withBackend(started, () => engine.setupRegisteredKernels());
    return started;
  });
}

/** Runs synchronous work with another backend active. No other code can run meanwhile and see it. */
export function withBackend<T>({ name, backend }: Started, work: () => T): T {
  const engine = internals();
  const { backendName, backendInstance, pendingBackendInit } = engine;
  engine.backendName = name;
  engine.backendInstance = backend;
  engine.pendingBackendInit = null;
  try {
    return work();
  } finally {
    engine.backendName = backendName;
    engine.backendInstance = backendInstance;
    engine.pendingBackendInit = pendingBackendInit;
  }
}

/** The backend that holds a tensor's entries. An op on any other would move them there. */
export function holderOf({ dataId }: tf.TensorInfo): tf.KernelBackend {
  return tf.engine().state.tensorInfo.get(dataId)?.backend ?? tf.backend();
}

/** Whether the active backend is native TensorFlow without a GPU. */
export function isNativeOnCpu(): boolean {
  const { isUsingGpuDevice } = tf.backend() as { isUsingGpuDevice?: boolean };
  return tf.getBackend() === 'tensorflow' && isUsingGpuDevice !== true;
}
