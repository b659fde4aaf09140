import * as tf from '@tensorflow/tfjs';
import { describe } from '../core/option-checks.js';
import { checkTensor, Structure } from '../minimize/structure.js';
import type { Chunk } from './chunk.js';
import {
  constraintOf,
  frozenNormalizations,
  type Override,
  withOverrides,
} from './layer-internals.js';
import type { Metric } from './metrics.js';
import { type OutputLoss, outputLosses } from './output-loss.js';

/** A model with its losses, as a function of its trainable weights. */
export class Network {
  readonly variables: tf.Variable[];
  readonly structure: Structure<tf.Tensor[]>;
  readonly outputs: OutputLoss[];
  private readonly overrides: Override[];

  constructor(
    readonly model: tf.LayersModel,
    loss: unknown,
  ) {
    checkModel(model);
    this.variables = variablesOf(model.trainableWeights);
    this.structure = new Structure<tf.Tensor[]>(this.variables, 'The trainable weights');
    this.outputs = outputLosses(model, loss);
    this.overrides = [
      ...frozenNormalizations(model),
      ...this.outputs.flatMap(({ override }) => override ?? []),
    ];
  }

  get size(): number {
    return this.variables.reduce((total, { size }) => total + size, 0);
  }

  /** All the model's weights, moving statistics included. */
  get weights(): tf.Variable[] {
    return variablesOf(this.model.weights);
  }

  /** The mean loss of a chunk's rows, summed over the outputs. Call it in a tidy. */
  loss(chunk: Chunk): tf.Tensor {
    return sum(this.meanLosses(chunk, this.predict(chunk, true)));
  }

  /**
   * The loss in inference mode. With metrics, also each output's loss if there are several, and then
   * each metric's mean. Call it in a tidy.
   */
  scores(chunk: Chunk, metrics?: readonly Metric[]): tf.Tensor[] {
    const predictions = this.predict(chunk, false);
    const losses = this.meanLosses(chunk, predictions);
    if (!metrics) return [sum(losses)];
    const means = metrics.map(({ name, output, compute }) => {
      const { activation } = this.outputs[output];
      const predicted = activation ? activation(predictions[output]) : predictions[output];
      const values = checkTensor(compute(chunk.targets[output], predicted), `Metric '${name}'`);
      return tf.mean(tf.cast(values, 'float32'));
    });
    return [sum(losses), ...(losses.length > 1 ? losses : []), ...means];
  }

  private predict({ inputs }: Chunk, training: boolean): tf.Tensor[] {
    return withOverrides(this.overrides, () => [this.model.call(inputs, { training })].flat());
  }

  private meanLosses({ targets, weights, rows }: Chunk, predictions: tf.Tensor[]): tf.Tensor[] {
    return this.outputs.map(({ name, compute }, index) => {
      const label = `The loss of output '${name}'`;
      const losses = checkTensor(compute(targets[index], predictions[index]), label);
      const weight = weights[index];
      if (!weight) return tf.mean(losses);
      if (losses.shape[0] !== rows) {
        throw new RangeError(
          `${label} has shape [${losses.shape}], so its rows cannot be weighted. Return a loss for each row.`,
        );
      }
      const column = losses.shape.map((size, axis) => (axis === 0 ? size : 1));
      return tf.mean(tf.mul(losses, tf.reshape(weight, column)));
    });
  }

  /** A loss with the regularizers added, and (l2/2)‖W‖² for each kernel W. Call it in a tidy. */
  penalize(loss: tf.Tensor, l2?: tf.Tensor): tf.Tensor {
    const terms: tf.Tensor[] = this.model.calculateLosses();
    if (l2) terms.push(tf.mul(this.sumOfKernelSquares(), tf.div(l2, 2)));
    return sum([loss, ...terms]);
  }

  /** ‖W‖², over all the kernels. */
  async kernelSquares(): Promise<number> {
    const total = tf.tidy(() => this.sumOfKernelSquares());
    return (await total.data().finally(() => total.dispose()))[0];
  }

  private sumOfKernelSquares(): tf.Tensor {
    const kernels = this.variables.filter(({ rank }) => rank >= 2);
    return sum([tf.scalar(0), ...kernels.map((kernel) => tf.sum(tf.square(kernel)))]);
  }

  /** Sets the trainable weights from a vector. */
  write(x: tf.Tensor): void {
    tf.tidy(() => assignAll(this.variables, this.structure.split(x)));
  }

  /** Does synchronous work at other weights, so that no other code ever sees them. */
  at<T>(x: tf.Tensor, work: () => T): T {
    const accepted = new Snapshot(this.variables);
    try {
      this.write(x);
      return work();
    } finally {
      accepted.restore();
      accepted.dispose();
    }
  }

  /** All weights as they are now. */
  snapshot(): Snapshot {
    return new Snapshot(this.weights);
  }
}

/** The values that some variables had. */
export class Snapshot {
  private readonly values: tf.Tensor[];

  constructor(private readonly variables: tf.Variable[]) {
    // A reshape shares its data on every backend; on wasm a clone copies.
    this.values = variables.map((variable) => tf.reshape(variable, variable.shape));
  }

  restore(): void {
    assignAll(this.variables, this.values);
  }

  dispose(): void {
    tf.dispose(this.values);
  }
}

function sum(terms: tf.Tensor[]): tf.Tensor {
  return terms.reduce((total, term) => tf.add(total, term));
}

function assignAll(variables: tf.Variable[], values: tf.Tensor[]): void {
  for (const [index, variable] of variables.entries()) variable.assign(values[index]);
}

/** A layer that two nested models share lists its weights twice. */
function variablesOf(weights: tf.LayerVariable[]): tf.Variable[] {
  return [...new Set(weights)].map((weight) => weight.read() as tf.Variable);
}

function checkModel(model: tf.LayersModel): void {
  if (!(model instanceof tf.LayersModel)) {
    throw new TypeError(
      `The model must be a tf.LayersModel, from tf.sequential() or tf.model(), but got ${describe(model)}.`,
    );
  }
  if (model instanceof tf.Sequential && !model.built && model.layers.length > 0) {
    model.build(model.inputs[0].shape);
  }
  if (model.trainableWeights.length === 0) {
    throw new Error(
      'The model has no trainable weights. Add a layer that has some, or set trainable = true on one.',
    );
  }
  const stateful = model.layers.find((layer) => layer.stateful);
  if (stateful) {
    throw new Error(
      `Layer '${stateful.name}' is stateful, so its loss changes with every pass and no line ` +
        'search can follow it. Build it with stateful: false, and pass whole sequences.',
    );
  }
  const constrained = model.trainableWeights.find(constraintOf);
  if (constrained) {
    throw new Error(
      `Weight '${constrained.name}' has a ${constraintOf(constrained)} constraint, which ` +
        'conjugate gradients cannot keep. Use a regularizer in its place, or freeze the layer.',
    );
  }
}
