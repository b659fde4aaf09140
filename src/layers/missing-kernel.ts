import * as tf from '@tensorflow/tfjs';

const NOT_REGISTERED = /Kernel '(\w+)' not registered for backend '([\w-]+)'/;

const BACKENDS: Readonly<Record<string, string>> = {
  tensorflow: "'tensorflow' (@tensorflow/tfjs-node)",
  webgpu: "'webgpu'",
  webgl: "'webgl' (in a browser)",
  cpu: "'cpu' (anywhere, but slow)",
};

/** Turns tfjs's error for a kernel that a backend lacks into one with a remedy. Others pass. */
export function explainMissingKernel(error: unknown): unknown {
  const match = error instanceof Error && NOT_REGISTERED.exec(error.message);
  if (!match) return error;
  const [, kernel, backend] = match;
  const others = Object.keys(BACKENDS).filter((name) => tf.getKernel(kernel, name));
  const remedy =
    others.length > 0
      ? `Switch with tf.setBackend() to one that has it: ${others.map((name) => BACKENDS[name]).join(', ')}.`
      : 'No loaded backend has it either: replace the layer or operation that uses it.';
  return new Error(
    `The ${backend} backend has no ${kernel} kernel, which training this model needs. ${remedy}`,
    { cause: error },
  );
}
