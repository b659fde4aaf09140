// A model in training mode draws random masks and updates moving statistics on every call. A line
// search needs a function, so both are held back. tfjs has no switch for either.
import * as tf from '@tensorflow/tfjs';
import { untaped } from '../device/untaped.js';

/** Mulberry32. tfjs takes a seed of 0 for none, so 0 is never returned. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return (((bits ^ (bits >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
}

export function newSeed(): number {
  return Math.floor(Math.random() * 2 ** 32);
}

/** Runs synchronous work in which tfjs's unseeded draws, which start from Math.random, follow a seed. */
export function withSeed<T>(seed: number, work: () => T): { value: T; isRandom: boolean } {
  const original = Math.random;
  const next = seededRandom(seed);
  let isRandom = false;
  Math.random = (): number => {
    isRandom = true;
    return next();
  };
  try {
    const value = work();
    return { value, isRandom };
  } finally {
    Math.random = original;
  }
}

/** Assignments to variables that have been held back. It owns their values until disposed of. */
export class HeldAssignments {
  private readonly values = new Map<tf.Variable, tf.Tensor>();

  get isEmpty(): boolean {
    return this.values.size === 0;
  }

  get variables(): tf.Variable[] {
    return [...this.values.keys()];
  }

  /** Runs synchronous work, and keeps the last value assigned to each variable in it. */
  hold<T>(work: () => T): T {
    const { prototype } = tf.Variable;
    const { assign } = prototype;
    const { values } = this;
    prototype.assign = function (this: tf.Variable, value: tf.Tensor): void {
      values.get(this)?.dispose();
      values.set(this, tf.keep(untaped(() => tf.clone(value))));
    };
    try {
      return work();
    } finally {
      prototype.assign = assign;
    }
  }

  /** Moves each value a share of the way to another's, for a running mean over chunks of data. */
  blend(other: HeldAssignments, share: number): void {
    for (const [variable, value] of other.values) {
      const own = this.values.get(variable);
      const blended = untaped(() =>
        own ? tf.add(own, tf.mul(tf.sub(value, own), share)) : tf.clone(value),
      );
      this.values.set(variable, tf.keep(blended));
      own?.dispose();
    }
  }

  /** Makes the assignments, once. */
  apply(): void {
    for (const [variable, value] of this.values) variable.assign(value);
    this.dispose();
  }

  dispose(): void {
    tf.dispose([...this.values.values()]);
    this.values.clear();
  }
}
