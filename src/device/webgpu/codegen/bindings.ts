// A shader can bind as few as eight buffers. Where a kernel has more, its smallest inputs are copied
// into shared ones.
import type { Kernel } from '../../../compiler/kernel.js';
import { inputsOf } from './expressions.js';

/** Buffers of a kernel that are bound as one, end to end. */
export interface Binding {
  readonly buffers: readonly number[];
  readonly size: number;
}

/** The bindings of a kernel's inputs. They leave room for its outputs, or half the room. */
export function bindInputs({ buffers, outputs }: Kernel, maxBindings: number): Binding[] {
  const written = new Set(outputs.map(({ buffer }) => buffer)).size;
  const room = Math.max(maxBindings - written, Math.ceil(maxBindings / 2));
  const bindings = inputsOf(outputs).map((at) => ({ buffers: [at], size: buffers[at].size }));
  while (bindings.length > room) {
    const [a, b] = bindings.sort((a, b) => a.size - b.size).splice(0, 2);
    bindings.push({ buffers: [...a.buffers, ...b.buffers], size: a.size + b.size });
  }
  return bindings;
}
