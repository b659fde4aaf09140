// How `combine` and `reduce` read their vectors: each from a start in one of a few bound buffers.
import { type ShaderParts, shader } from './shader.js';

/** With the result, the eight storage buffers that every device can bind. */
export const MAX_SLOTS = 7;

/** The source for each number of buffers. Its code may call `entry(slot, i)`. */
export function slotShaders(parts: Omit<ShaderParts, 'inputs'>): (slots: number) => string {
  const sources: string[] = [];
  function build(slots: number): string {
    const names = Array.from({ length: slots }, (_, slot) => `slot${slot}`);
    const cases = names.map((name, slot) => `case ${slot} { return ${name}[i]; }`);
    const entry = `fn entry(slot: u32, i: u32) -> f32 {
      switch (slot) { ${cases.join('\n')} default { return 0; } }
    }`;
    const inputs = Object.fromEntries(names.map((name) => [name, 'f32'] as const));
    return shader({ ...parts, inputs, code: entry + parts.code });
  }
  return (slots) => (sources[slots] ??= build(slots));
}
