// The only use of tfjs-node's internals. Its binding runs any TensorFlow op, also in float64 and
// int64, which tfjs tensors cannot hold, and nothing that it runs reaches the gradient tape.
import * as tf from '@tensorflow/tfjs';
import { Constants } from './constants.js';

/** A tensor that TensorFlow holds and tfjs does not know of. */
export interface Handle {
  readonly id: number;
}

interface Attribute {
  name: string;
  type: number;
  value: number | boolean;
}

export interface Binding {
  createTensor(shape: number[], dtype: number, values: Float32Array | Int32Array): number;
  deleteTensor(id: number): void;
  executeOp(name: string, attributes: Attribute[], inputs: number[], outputs: number): Handle[];
  tensorDataSync(id: number): ArrayBufferView;
  getNumOfTensors(): number;
}

export interface NodeBackend {
  binding: Binding;
  tensorMap: { get(dataId: object): { values: Float32Array | Int32Array | Uint8Array | null } };
  getInputTensorIds(tensors: tf.Tensor[]): number[];
  createOutputTensor(output: Handle): tf.Tensor;
}

/** TF_DataType and TF_AttrType, from TensorFlow's C API. */
const DATA_TYPES = { float32: 1, float64: 2, int32: 3, int64: 9, bool: 10 };
const ATTRIBUTE_TYPES = { integer: 1, boolean: 3, dataType: 4 };

export type DataType = keyof typeof DATA_TYPES;
export type Operand = Handle | tf.Tensor;
export type Attributes = Record<string, number | boolean | DataType>;

export function activeNodeBackend(): NodeBackend {
  return tf.backend() as unknown as NodeBackend;
}

/** A tensor's entries, while they are on the host: tfjs-node uploads them for the first op. */
export function hostValues(backend: NodeBackend, tensor: tf.Tensor): ArrayLike<number> | null {
  tensor.throwIfDisposed();
  return backend.tensorMap.get(tensor.dataId).values;
}

const constants = new WeakMap<NodeBackend, Constants>();

export function constantsOf(backend: NodeBackend): Constants {
  const found = constants.get(backend) ?? new Constants((id) => backend.binding.deleteTensor(id));
  constants.set(backend, found);
  return found;
}

/** Runs ops on the device, and owns their results until it is cleared or they are handed to tfjs. */
export class OpScope {
  private readonly owned = new Set<number>();

  constructor(private readonly backend: NodeBackend) {}

  /** TensorFlow infers the type attributes of single inputs; those of a list must be given. */
  run(op: string, inputs: readonly Operand[], attributes: Attributes = {}): Handle {
    const ids = inputs.map((input) =>
      input instanceof tf.Tensor ? this.idOfTensor(input) : input.id,
    );
    const encoded = Object.entries(attributes).map(encodeAttribute);
    const [output] = allocating(() => this.backend.binding.executeOp(op, encoded, ids, 1));
    this.owned.add(output.id);
    return output;
  }

  /** TensorFlow may go on using `values`, which must not change. An int64 is two int32s, low first. */
  upload(values: Float32Array | Int32Array, shape: number[], type: DataType): Handle {
    const id = allocating(() => this.backend.binding.createTensor(shape, DATA_TYPES[type], values));
    this.owned.add(id);
    return { id };
  }

  /** Puts a tensor on the device now, which costs no wait while no op is queued. */
  preload(tensor: tf.Tensor): void {
    this.idOfTensor(tensor);
  }

  /** What `make` gives, kept for later scopes that ask for the same key. */
  constant(key: string, make: () => Handle): Handle {
    const id = constantsOf(this.backend).get(key, () => {
      const made = make().id;
      this.owned.delete(made);
      return made;
    });
    return { id };
  }

  /** Hands a float32 or bool result of `run` to tfjs, and so to any enclosing `tidy`. */
  toTensor(output: Handle): tf.Tensor {
    const tensor = this.backend.createOutputTensor(output);
    this.owned.delete(output.id);
    return tensor;
  }

  /** Frees all that the scope owns, but for `spared`. */
  clear(spared: readonly Handle[] = []): void {
    const sparedIds = new Set(spared.map(({ id }) => id));
    for (const id of this.owned) {
      if (sparedIds.has(id)) continue;
      this.owned.delete(id);
      this.backend.binding.deleteTensor(id);
    }
  }

  private idOfTensor(tensor: tf.Tensor): number {
    tensor.throwIfDisposed();
    return allocating(() => this.backend.getInputTensorIds([tensor]))[0];
  }
}

/** Runs work in a scope that is cleared afterwards. Scopes must not nest, since each ends by freeing constants. */
export function inScope<T>(backend: NodeBackend, work: (scope: OpScope) => T): T {
  const scope = new OpScope(backend);
  try {
    return work(scope);
  } finally {
    scope.clear();
    constantsOf(backend).trim();
  }
}

function encodeAttribute([name, value]: [string, Attributes[string]]): Attribute {
  if (typeof value === 'string') {
    return { name, type: ATTRIBUTE_TYPES.dataType, value: DATA_TYPES[value] };
  }
  const type = typeof value === 'boolean' ? ATTRIBUTE_TYPES.boolean : ATTRIBUTE_TYPES.integer;
  return { name, type, value };
}

/** Turns TensorFlow's ways of saying "too large" into the RangeError that `withMemoryCheck` explains. */
function allocating<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const { message } = cause as Error;
    const tooLarge = /OOM when allocating|Dst tensor is not initialized/;
    throw tooLarge.test(message) ? new RangeError(message, { cause }) : cause;
  }
}
