// The gradient of a real value with respect to a complex z is ∂/∂Re z + i·∂/∂Im z.
import * as tf from '@tensorflow/tfjs';
import type { Rules } from './rule.js';

export const conjugate = (z: tf.Tensor): tf.Tensor =>
  z.dtype === 'complex64'
    ? tf.complex(tf.real(z), tf.neg(tf.imag(z)))
    : tf.complex(z, tf.zerosLike(z));

const scaled = (z: tf.Tensor, factor: tf.Tensor | number): tf.Tensor =>
  tf.complex(tf.mul(tf.real(z), factor), tf.mul(tf.imag(z), factor));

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
