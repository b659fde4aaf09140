// How `combine` and `reduce` read their vectors: each from a start in one of a few bound buffers.
import { type ShaderParts, shader, WORKGROUP_SIZE } from './shader.js';

/** With the result, the eight storage buffers that every device can bind. */
export const MAX_SLOTS = 7;
/** A thread reads four entries at a time, a workgroup's width apart so that reads coalesce. */
export const TILE = 4 * WORKGROUP_SIZE;

/** The four entries at `i + SPREAD`. Past the end of a vector they are arbitrary. */
export function entriesOf(array: string, i: string): string {
  return `vec4f(${[0, 1, 2, 3].map((j) => `${array}[${i} + ${j * WORKGROUP_SIZE}]`)})`;
}

/** The source for each number of buffers. `codeFor` gets the names of their arrays. */
export function slotShaders(
  parts: Pick<ShaderParts, 'outputs' | 'given'>,
  codeFor: (arrays: string[]) => string,
): (slots: number) => string {
  const sources: string[] = [];
  function build(slots: number): string {
    const arrays = Array.from({ length: slots }, (_, slot) => `slot${slot}`);
    const inputs = Object.fromEntries(arrays.map((array) => [array, 'f32'] as const));
    const code = `const SPREAD = vec4u(0, 1, 2, 3) * ${WORKGROUP_SIZE}; ${codeFor(arrays)}`;
    return shader({ ...parts, inputs, code, sharesWork: true });
  }
  return (slots) => (sources[slots] ??= build(slots));
}
