/** Numbers that a device is computing. Exactly one method is called, once; it frees the reading. */
export interface Reading {
  /** Blocks for the numbers. Throws on a backend that has no trustworthy synchronous read. */
  readSync(): ArrayLike<number>;
  /** The numbers, without a promise where they are on the host already. */
  read(): ArrayLike<number> | Promise<ArrayLike<number>>;
}

/** A computation that pauses for device reads, so that one loop serves sync and async callers. */
export type Task<T> = Generator<Reading, T, ArrayLike<number>>;

/** A reading of numbers that are on the host already. */
export function finishedReading(numbers: ArrayLike<number>): Reading {
  return { readSync: () => numbers, read: () => numbers };
}

/** Pauses a task until a promise settles. Only `runAsync` can run it. */
export function* awaiting<T>(start: () => Promise<T>): Task<T> {
  let outcome!: T;
  yield {
    readSync: () => {
      throw new Error('This objective is asynchronous, and cannot be run synchronously.');
    },
    read: async () => {
      outcome = await start();
      return [];
    },
  };
  return outcome;
}

export function runSync<T>(task: Task<T>): T {
  let state = task.next();
  while (!state.done) {
    let numbers: ArrayLike<number>;
    try {
      numbers = state.value.readSync();
    } catch (error) {
      // Thrown into the task so that its finally blocks free their vectors.
      state = task.throw(error);
      continue;
    }
    state = task.next(numbers);
  }
  return state.value;
}

const MILLISECONDS_BETWEEN_PAUSES = 25;
// Shared by all tasks, so that a loop over short ones pauses too.
let lastPause = 0;

/** Runs a task, pausing now and then so that a page repaints and an abort arrives. */
export async function runAsync<T>(task: Task<T>): Promise<T> {
  let state = task.next();
  while (!state.done) {
    let numbers: ArrayLike<number>;
    try {
      numbers = await state.value.read();
    } catch (error) {
      state = task.throw(error);
      continue;
    }
    if (performance.now() - lastPause > MILLISECONDS_BETWEEN_PAUSES) {
      await nextTurnOfEventLoop();
      lastPause = performance.now();
    }
    state = task.next(numbers);
  }
  return state.value;
}

export function nextTurnOfEventLoop(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') {
      setImmediate(resolve);
      return;
    }
    // Browsers delay setTimeout by 4 ms, and by a second in a hidden tab; messages are not delayed.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}

/** Yielded by a task where it may be left off for a while. */
export const PAUSE: Reading = finishedReading([]);

/** Runs a task up to its next `PAUSE`, or else to its end, whose result it then returns. */
export function* untilPause<T>(task: Task<T>): Task<T | undefined> {
  let state = task.next();
  while (!state.done && state.value !== PAUSE) {
    let numbers: ArrayLike<number>;
    try {
      numbers = yield state.value;
    } catch (error) {
      state = task.throw(error);
      continue;
    }
    state = task.next(numbers);
  }
  return state.done ? state.value : undefined;
}
