// What fitModel needs of tfjs-layers beyond its public interface.
import * as tf from '@tensorflow/tfjs';

type Layer = tf.layers.Layer;

/** Properties that a layer takes on for the length of one call. */
export interface Override {
  readonly layer: Layer;
  readonly properties: Readonly<Record<string, unknown>>;
}

export function withOverrides<T>(overrides: readonly Override[], work: () => T): T {
  const originals = overrides.flatMap(({ layer, properties }) =>
    Object.keys(properties).map((key) => ({
      layer,
      key,
      own: Object.getOwnPropertyDescriptor(layer, key),
    })),
  );
  for (const { layer, properties } of overrides) Object.assign(layer, properties);
  try {
    return work();
  } finally {
    for (const { layer, key, own } of originals) {
      if (own) Object.defineProperty(layer, key, own);
      else Reflect.deleteProperty(layer, key);
    }
  }
}

/** Makes frozen BatchNorm layers use their stored statistics, which tfjs would go on updating. */
export function frozenNormalizations(layer: Layer, isInFrozen = false): Override[] {
  const isFrozen = isInFrozen || !layer.trainable;
  if (layer.getClassName() === 'BatchNormalization') {
    const original = layer.call.bind(layer);
    const call: Layer['call'] = (x, settings) => original(x, { ...settings, training: false });
    return isFrozen ? [{ layer, properties: { call } }] : [];
  }
  const { layers, layer: wrapped } = layer as { layers?: Layer[]; layer?: Layer };
  const inner = layers ?? (wrapped ? [wrapped] : []);
  return inner.flatMap((child) => frozenNormalizations(child, isFrozen));
}

const identity = (x: tf.Tensor): tf.Tensor => x;
const LINEAR = { getClassName: (): string => 'linear', apply: identity };
const ENDS_IN_ACTIVATION = /^(Dense|Activation|Conv[123]D)$/;

/** Makes an output give its logits, if it ends in this activation and feeds nothing else. */
export function withoutActivation(
  output: tf.SymbolicTensor,
  activation: string,
): Override | undefined {
  const layer = output.sourceLayer;
  const isModel = layer instanceof tf.LayersModel;
  // A model has one node of its own, besides one for each use as a layer.
  const uses = layer.inboundNodes.length - (isModel ? 1 : 0);
  if (uses !== 1 || layer.outboundNodes.length > 0) return undefined;
  if (isModel) {
    return layer.outputs.length === 1 ? withoutActivation(layer.outputs[0], activation) : undefined;
  }
  const config = layer.getConfig();
  if (layer.getClassName() === 'Softmax') {
    const isOverClasses = config.axis === -1 || config.axis === output.shape.length - 1;
    const isMatch = activation === 'softmax' && isOverClasses;
    return isMatch ? { layer, properties: { softmax: identity } } : undefined;
  }
  const isMatch = ENDS_IN_ACTIVATION.test(layer.getClassName()) && config.activation === activation;
  return isMatch ? { layer, properties: { activation: LINEAR } } : undefined;
}

export function constraintOf(weight: tf.LayerVariable): string | undefined {
  const { constraint } = weight as unknown as { constraint?: tf.serialization.Serializable };
  return constraint?.getClassName();
}

/** Takes the lock that `model.fit` takes, and returns the function that releases it. */
export function lockForTraining(model: tf.LayersModel): () => void {
  const holder = model as unknown as { model?: { isTraining: boolean }; isTraining: boolean };
  const lock = holder.model ?? holder;
  if (lock.isTraining) {
    throw new Error('The model is being trained already. Await that call before the next.');
  }
  lock.isTraining = true;
  return () => {
    lock.isTraining = false;
  };
}

export type LossFunction = (targets: tf.Tensor, predictions: tf.Tensor) => tf.Tensor;

const namedLosses = new Map<string, LossFunction>();

export function namedLoss(name: string): LossFunction {
  const loss = namedLosses.get(name) ?? compiledStandIn([null, 1], { loss: name }).lossFunctions[0];
  namedLosses.set(name, loss);
  return loss;
}

/** tfjs looks losses and metrics up only in `compile`, so a model with no weights is compiled with them. */
export function compiledStandIn(
  outputShape: tf.Shape,
  settings: Omit<tf.ModelCompileArgs, 'optimizer'>,
): tf.LayersModel {
  const input = tf.input({ batchShape: outputShape, name: 'lookup_input' });
  const model = tf.model({ inputs: input, outputs: input, name: 'lookup' });
  const optimizer = tf.train.sgd(0);
  try {
    model.compile({ ...settings, optimizer });
  } finally {
    optimizer.dispose();
  }
  return model;
}

/** The `metrics` that the model was compiled with. */
export function compiledMetrics(model: tf.LayersModel): unknown {
  return ((model as { model?: tf.LayersModel }).model ?? model).metrics;
}
