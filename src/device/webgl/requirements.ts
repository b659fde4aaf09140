import * as tf from '@tensorflow/tfjs';

const REMEDY = "use selectBackend('wasm')";

/** Throws unless tfjs runs WebGL 2 with float32 textures. */
export function requireWebgl2Float32(): void {
  const flags = tf.env();
  if (flags.getNumber('WEBGL_VERSION') !== 2) {
    throw new Error(`WebGL 2 is needed; leave the tfjs flag WEBGL_VERSION unset, or ${REMEDY}`);
  }
  // Not floatPrecision(), which says 16 wherever float32 is enabled.
  const forced = flags.getBool('WEBGL_FORCE_F16_TEXTURES');
  if (forced || !flags.getBool('WEBGL_RENDER_FLOAT32_ENABLED')) {
    const unforce = forced ? 'leave the tfjs flag WEBGL_FORCE_F16_TEXTURES unset, or ' : '';
    throw new Error(
      `WebGL has only float16 here, which is too coarse for a line search; ${unforce}${REMEDY}`,
    );
  }
}

export function maxTextureSide(): number {
  return tf.env().getNumber('WEBGL_MAX_TEXTURE_SIZE');
}

/** Throws unless one texture can hold the `floats` numbers that `task` needs side by side. */
export function requireRoom(task: string, floats: number): void {
  const side = maxTextureSide();
  if (floats <= side * side) return;
  throw new RangeError(
    `${task} needs ${floats} numbers in one WebGL texture, and the largest here holds ` +
      `${side} × ${side} = ${side * side}. This limits one array, whatever memory is free. Shrink ` +
      'the problem, or use a backend with larger arrays, such as wasm.',
  );
}
