const EVENTS = ['uncaughtException', 'unhandledRejection'];
/** Emscripten's handlers do nothing but throw their argument again. */
const RETHROWS = /^function\s*\((\w+)\)\s*\{\s*(if\s*\([^{]*\)\s*\{?\s*)?throw \1\b/;

/**
 * In Node, starting tfjs's wasm adds handlers that end the process on any uncaught error, even one
 * that the program handles. A program that did not ask for wasm must not get them.
 */
export async function withoutProcessHandlers<T>(start: () => Promise<T>): Promise<T> {
  const emitter = globalThis.process as NodeJS.EventEmitter | undefined;
  if (typeof emitter?.listeners !== 'function') return start();
  const before = new Set(EVENTS.flatMap((event) => emitter.listeners(event)));
  try {
    return await start();
  } finally {
    for (const event of EVENTS) {
      for (const listener of emitter.listeners(event)) {
        if (!before.has(listener) && RETHROWS.test(String(listener)))
          emitter.off(event, listener as () => void);
      }
    }
  }
}
