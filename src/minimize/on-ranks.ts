// What `minimize` and `fitModel` share on a cluster.
import * as tf from '@tensorflow/tfjs';
import type { HostSpace } from '../cluster/host-space.js';
import type { LocalParts } from '../cluster/local-term.js';
import type { Ranks } from '../cluster/ranks.js';
import { checkSameOptions } from '../cluster/same-options.js';
import type { Device } from '../device/contract.js';
import { withPlacement } from '../device/handover.js';
import { HeapFullError } from '../device/wasm/heap-full.js';
import type { Objective } from '../solver/objective.js';
import type { Preconditioner } from '../solver/options.js';
import { checkPreconditioner, flatPreconditioner } from './preconditioner.js';
import type { Structure, VariablesLike } from './structure.js';

/** As `withPlacement`, but a full heap ends the run, since one rank cannot start again alone. */
export const withFixedPlacement: typeof withPlacement = (work, solve) =>
  withPlacement(work, (placement) =>
    solve(placement).catch((error: unknown) => {
      if (!(error instanceof HeapFullError)) throw error;
      throw new RangeError(
        `This rank's part does not fit in wasm's 4 GiB. Use more ranks. ${error.message}`,
        { cause: error },
      );
    }),
  );

/** An objective of all the variables, as a rank's term. */
export function wholeTerm<V>(device: Device<V>, objective: Objective<V>): LocalParts<V> {
  return {
    space: device,
    objective,
    weight: 1,
    upload: (vector) => device.upload(vector),
    download: (gradient) => device.download(gradient),
  };
}

/** The entries of a new tensor, which is then freed. */
export async function readOnce(tensor: tf.Tensor): Promise<Float64Array> {
  return new Float64Array(await tensor.data<'float32'>().finally(() => tensor.dispose()));
}

export type SharedPreconditioner = (space: HostSpace) => Objective<Float64Array>['precondition'];

/** A caller's preconditioner for vectors on the host, with the same results on all ranks. */
export async function sharedPreconditioner<X extends VariablesLike<X>>(
  ranks: Ranks,
  preconditioner: Preconditioner<X> | undefined,
  structure: Structure<X>,
): Promise<SharedPreconditioner> {
  const entries = await checkPreconditioner(preconditioner, structure);
  await checkSameOptions(ranks, { preconditioner: entries ?? preconditioner });
  if (entries) {
    const diagonal = new Float64Array(entries);
    return () => (gradient, scope) => scope.multiply(gradient, diagonal);
  }
  const apply = flatPreconditioner(preconditioner, structure);
  // Backends round differently, so rank 0's product stands for all.
  return (space) =>
    apply &&
    (async (gradient, scope) => {
      const own =
        ranks.rank === 0
          ? await readOnce(tf.tidy(() => apply(tf.tensor1d(new Float32Array(gradient)))))
          : gradient;
      return scope.adopt(space.upload(await ranks.fromFirst(own)));
    });
}
