// Whether wasm would be faster than the active backend, and the warning for work that cannot go there.
import * as tf from '@tensorflow/tfjs';
import { isNativeOnCpu } from './engine.js';

/** The time that one caller's ops may take on the cpu backend before it is worth a warning. */
const PATIENCE_MILLISECONDS = 2000;

let chosen: string | undefined;
const warned = new Set<string>();

/** Notes the name that `selectBackend` was last given. */
export function noteChoice(name: string | undefined): void {
  chosen = name;
}

function isCpuByDefault(): boolean {
  return tf.getBackend() === 'cpu' && chosen !== 'cpu';
}

export function prefersWasm(): boolean {
  return isNativeOnCpu() || isCpuByDefault();
}

/** Warns once for each cause. */
export function warnOfSlowness(cause: string, remedy: string): void {
  if (warned.has(cause)) return;
  warned.add(cause);
  console.warn(
    `tfjs-cg: this work stays on the ${tf.getBackend()} backend, which is slower than wasm, since ${cause}. ${remedy}`,
  );
}

/** Times ops that have to run on the active backend. Their cost cannot be known beforehand. */
export class SlowWatch {
  private milliseconds = 0;

  /** `subject` names what keeps them there. */
  constructor(private readonly subject: string) {}

  time<T>(work: () => T): T {
    const start = performance.now();
    const result = work();
    this.milliseconds += performance.now() - start;
    if (this.milliseconds > PATIENCE_MILLISECONDS && isCpuByDefault()) {
      warnOfSlowness(
        `${this.subject} runs on the active backend`,
        "Call await selectBackend() first, or selectBackend('cpu') to stay without this warning.",
      );
    }
    return result;
  }
}
