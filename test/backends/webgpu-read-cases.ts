// How reads wait. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import type { Meter } from '../../bench/device/backends/meter.js';
import { activeDevice } from '../../src/device/index.js';
import { assert } from '../device/contract-support.js';
import { counted, device } from './webgpu-support.js';

const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:141.0) Gecko/20100101 Firefox/141.0';
const CHROME =
  'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0';

/** Shadows a property until the result is called. */
function replace(target: object, name: string, value: unknown) {
  const original = Object.getOwnPropertyDescriptor(target, name);
  Object.defineProperty(target, name, { value, configurable: true, writable: true });
  return () => (original ? Object.defineProperty(target, name, original) : delete target[name]);
}

/** Reads a sum where a map completes only at the third submit after it, or else from a slow timer. */
async function readBehindTimer(meter: Meter, userAgent: string, milliseconds: number) {
  const { queue } = device();
  const [{ submit }, { mapAsync }, timer] = [
    queue,
    GPUBuffer.prototype,
    setTimeout.bind(globalThis),
  ];
  const events: string[] = [];
  let onSubmit = () => undefined;
  const restores = [
    replace(navigator, 'userAgent', userAgent),
    replace(queue, 'submit', (commands) => {
      submit.call(queue, commands);
      onSubmit();
    }),
    replace(GPUBuffer.prototype, 'mapAsync', async function (mode) {
      const noticed = new Promise<string>((resolve) => {
        let submits = 0;
        const id = timer(() => resolve('timer'), milliseconds);
        onSubmit = () => {
          if (++submits < 3) return;
          clearTimeout(id);
          resolve('submit');
        };
      });
      events.push((await Promise.all([noticed, mapAsync.call(this, mode)]))[0]);
    }),
    replace(globalThis, 'setTimeout', (...args: Parameters<typeof timer>) => {
      events.push('setTimeout');
      return timer(...args);
    }),
  ];
  const a = tf.tensor1d([1, 2, 3]);
  try {
    const read = () =>
      activeDevice()
        .reduce([{ kind: 'total', a }])
        .read();
    const { result, submits } = await counted(meter, read);
    assert(result[0] === 6, `the sum is ${result[0]}`);
    const after = await counted(meter, () => new Promise((resolve) => timer(resolve, 20)));
    assert(after.submits === 0, 'polling went on after the read');
    return { events: String(events), submits };
  } finally {
    a.dispose();
    for (const restore of restores) restore();
  }
}

export const readChecks: Record<string, (meter: Meter) => Promise<void>> = {
  async "does not wait for Firefox's timer, or set one of its own"(meter) {
    const { events } = await readBehindTimer(meter, FIREFOX, 10_000);
    assert(events === 'submit', events);
  },

  async 'submits once for a read in other browsers'(meter) {
    const { events, submits } = await readBehindTimer(meter, CHROME, 20);
    assert(events === 'timer' && submits === 1, `${events}, ${submits} submits`);
  },
};
