// The gradient of a real value with respect to a complex z is ∂/∂Re z + i·∂/∂Im z.
import * as tf from '@tensorflow/tfjs';
import type { Rules } from './rule.js';

const scaled = (z: tf.Tensor, factor: tf.Tensor | number): tf.Tensor =>
  tf.complex(tf.mul(tf.real(z), factor), tf.mul(tf.imag(z), factor));

export function timesConjugate(z: tf.Tensor, w: tf.Tensor | number): tf.Tensor {
  if (typeof w === 'number' || w.dtype !== 'complex64') return scaled(z, w);
  const [a, b, c, d] = [tf.real(z), tf.imag(z), tf.real(w), tf.imag(w)];
  return tf.complex(tf.add(tf.mul(a, c), tf.mul(b, d)), tf.sub(tf.mul(b, c), tf.mul(a, d)));
}

const lastLength = ({ shape }: tf.Tensor): number => shape[shape.length - 1];

export const COMPLEX_RULES: Rules = {
  Complex: ({ dy }) => ({ real: () => tf.real(dy), imag: () => tf.imag(dy) }),
  Real: ({ dy }) => ({ input: () => tf.complex(dy, tf.zerosLike(dy)) }),
  Imag: ({ dy }) => ({ input: () => tf.complex(tf.zerosLike(dy), dy) }),
  ComplexAbs: ({ dy, y, inputs: { x } }) => ({
    x: () => scaled(x, tf.div(dy, tf.where(tf.equal(y, 0), 1, y))),
  }),
  Cast: ({ dy, inputs: { x } }) => ({
    x: () => (dy.dtype === x.dtype ? dy : tf.cast(dy, x.dtype)),
  }),
  FFT: ({ dy }) => ({ input: () => scaled(tf.spectral.ifft(dy), lastLength(dy)) }),
  IFFT: ({ dy }) => ({ input: () => scaled(tf.spectral.fft(dy), 1 / lastLength(dy)) }),
};
