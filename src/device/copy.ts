import * as tf from '@tensorflow/tfjs';
import { holderOf } from './engine.js';
import { HeapFullError } from './wasm/heap-full.js';

const ARRAYS = { float32: Float32Array, int32: Int32Array, bool: Uint8Array };

/** A new tensor of real numbers on a backend. Unlike an op there, it leaves the original where it is. */
export function copyTo(
  backend: tf.KernelBackend,
  tensor: tf.Tensor,
  shape = tensor.shape,
  dtype = tensor.dtype,
): tf.Tensor {
  // Reading one that large could fail in its own way.
  if (tensor.size * tf.util.bytesPerElement(dtype) >= 2 ** 32) throw new HeapFullError();
  const values = holderOf(tensor).readSync(tensor.dataId) as tf.TypedArray;
  // After a cast, the cpu backend may hold entries in an array of their former type.
  const Type = ARRAYS[dtype as keyof typeof ARRAYS];
  const typed = values instanceof Type ? values : new Type(values);
  const dataId = backend.write(typed, shape, dtype);
  return tf.engine().makeTensorFromTensorInfo({ dataId, shape, dtype }, backend);
}
