// A model's objective as the solver sees it: on the model's device, or summed over a cluster's ranks.
import * as tf from '@tensorflow/tfjs';
import { hostSpace } from '../cluster/host-space.js';
import { summedObjective } from '../cluster/summed-objective.js';
import type { VectorSpace } from '../core/vector-space.js';
import type { Placement } from '../device/placement.js';
import { readOnce, wholeTerm } from '../minimize/on-ranks.js';
import type { Objective } from '../solver/objective.js';
import type { DataSource } from './data-source.js';
import type { ModelObjective } from './model-objective.js';
import { type Membership, MovingStatistics } from './model-ranks.js';
import type { Network } from './network.js';

export interface ModelProblem<V> {
  readonly space: VectorSpace<V>;
  readonly objective: Objective<V>;
  /** A new vector of the model's trainable weights. */
  read(): Promise<V>;
  write(x: V): void;
  copy(x: V): V;
  /** Updates the moving statistics for an accepted point, and tells whether the model draws random numbers. */
  accept(x: V): Promise<boolean>;
  /** To be called when the penalty or the dropout masks have changed. */
  noteChange?(): void;
  dispose?(): void;
}

export function deviceProblem(
  network: Network,
  placement: Placement,
  objective: ModelObjective,
): ModelProblem<tf.Tensor> {
  return {
    space: placement.device,
    objective,
    read: async () => tf.tidy(() => placement.bring(network.structure.join(network.variables))),
    write: (x) => tf.tidy(() => network.write(placement.fetch(x))),
    copy: (x) => placement.run(() => tf.reshape(x, [-1])),
    async accept(x) {
      objective.takeStatistics(x).apply();
      return objective.isRandom;
    },
  };
}

export function summedProblem(
  network: Network,
  { device }: Placement,
  own: ModelObjective,
  data: DataSource,
  { ranks, preconditioner }: Membership,
): ModelProblem<Float64Array> {
  const space = hostSpace('float32');
  const objective = summedObjective(
    ranks,
    space,
    data.ownRows > 0 ? wholeTerm(device, own) : undefined,
    {
      hasSuppliedGradient: own.hasSuppliedGradient,
      isRepeatable: own.isRepeatable,
      isSolved: (point) => own.isSolved(point),
      precondition: preconditioner(space),
    },
  );
  const statistics = new MovingStatistics(ranks, network.weights, data.ownRows / data.rows);
  return {
    space,
    objective,
    read: () => readOnce(network.structure.join(network.variables)),
    write: (x) => tf.tidy(() => network.write(tf.tensor1d(new Float32Array(x)))),
    copy: (x) => x.slice(),
    async accept(x) {
      const local = objective.localCopy(x);
      const held = local && own.takeStatistics(local);
      const assigned = held?.variables ?? [];
      held?.apply();
      const [random, unknown] = await ranks.totals(own.isRandom, !statistics.includes(assigned));
      if (unknown > 0) await statistics.add(assigned);
      await statistics.average();
      return random > 0;
    },
    noteChange: objective.forgetTrial,
    dispose: objective.dispose,
  };
}
