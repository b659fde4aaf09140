// Firefox notices that the GPU has finished only every 100 ms (Mozilla bug 1870699), or at a submit.
import { nextTurnOfEventLoop } from '../../core/task.js';

const MILLISECONDS_BETWEEN_SUBMITS = 0.25;
/** Polling keeps the thread busy. After this long, the timer adds a fifth at most. */
const MILLISECONDS_OF_POLLING = 500;

/** The result of a read. In Firefox, empty command lists are submitted until it comes. */
export async function polled<T>(queue: GPUQueue, read: Promise<T>): Promise<T> {
  if (!/\bGecko\/\d/.test(globalThis.navigator?.userAgent)) return read;
  let isPending = true;
  Promise.allSettled([read]).then(() => {
    isPending = false;
  });
  const start = performance.now();
  let lastSubmit = start;
  for (let now = start; isPending && now - start < MILLISECONDS_OF_POLLING; ) {
    if (now - lastSubmit >= MILLISECONDS_BETWEEN_SUBMITS) {
      queue.submit([]);
      lastSubmit = now;
    }
    await nextTurnOfEventLoop();
    now = performance.now();
  }
  return read;
}
