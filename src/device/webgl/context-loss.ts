// Once its context is lost, tfjs waits for ever in `data()` and returns zeros from `dataSync()`.
// The guard makes both throw, for every read of the backend.
import type { WebglBackend } from './internals.js';
import { poll } from './polling.js';

const guards = new WeakMap<WebglBackend, () => boolean>();

/** Whether the backend's textures are gone. The first call guards its reads. */
export function contextIsLost(backend: WebglBackend): boolean {
  let isLost = guards.get(backend);
  if (!isLost) {
    isLost = watch(backend);
    guardReads(backend, isLost);
    guards.set(backend, isLost);
  }
  return isLost();
}

export function requireContext(backend: WebglBackend): void {
  if (!contextIsLost(backend)) return;
  throw new Error(
    'The WebGL context was lost, and the tensors on it: the GPU was reset or ran out of memory, ' +
      "or the page has too many contexts. Call selectBackend('webgl') for a new context, or " +
      "selectBackend('wasm'), and then make the tensors again.",
  );
}

function watch({ gpgpu: { gl, vertexBuffer } }: WebglBackend): () => boolean {
  // A browser may restore a context, but not what was in it.
  let wasLost = !gl.isBuffer(vertexBuffer);
  gl.canvas.addEventListener('webglcontextlost', () => {
    wasLost = true;
  });
  return () => wasLost || gl.isContextLost();
}

function guardReads(backend: WebglBackend, isLost: () => boolean): void {
  const { gpgpu, texData, read, readSync } = backend;
  const isOnHost = (id: object): boolean => texData.get(id).values != null;

  function checkDownload(id: object): void {
    // tfjs has cached the zeros as the tensor's entries.
    if (isLost() && texData.has(id)) texData.get(id).values = null;
    requireContext(backend);
  }

  gpgpu.pollFence = (fence): Promise<void> => poll(() => isLost() || fence.isFencePassed());

  backend.read = async (id) => {
    if (isOnHost(id)) return read.call(backend, id);
    requireContext(backend);
    return read.call(backend, id).finally(() => checkDownload(id));
  };

  backend.readSync = (id) => {
    if (isOnHost(id)) return readSync.call(backend, id);
    requireContext(backend);
    const values = readSync.call(backend, id);
    checkDownload(id);
    return values;
  };
}
