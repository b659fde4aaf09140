import * as tf from '@tensorflow/tfjs';
import type { Kernels, LossKernel } from '../kernels/contract.js';
import { activeKernels } from '../kernels/index.js';
import { checkPreconditioner, flatPreconditioner } from '../minimize/preconditioner.js';
import { Structure } from '../minimize/structure.js';
import { BOOLEAN, type Check, checkOptions, NON_NEGATIVE, oneOf } from '../solver/option-checks.js';
import { resolveSettings, SOLVER_CHECKS, type SolverOptions } from '../solver/options.js';
import { solve } from '../solver/run.js';
import { runAsync } from '../solver/task.js';
import { BlockSpace } from './block-space.js';
import { type DesignMatrix, denseDesign, designMatrix, type Features } from './design-matrix.js';
import { type LinearModel, linearModel } from './linear-model.js';
import { LinearObjective, type LinearProblem } from './linear-objective.js';
import { binaryLabels, type RowValues, readRowValues, rowShares } from './targets.js';

export interface LinearOptions extends SolverOptions<tf.Tensor> {
  /** Default `'squared'`. */
  loss?: LossKernel;
  /** The penalty is (l2/2)‖w‖². Default 0. */
  l2?: number;
  /** Whether to fit an unpenalised intercept. Default true. */
  intercept?: boolean;
  /** Makes the mean over rows a weighted one. */
  sampleWeight?: RowValues;
}

const CHECKS: Record<keyof LinearOptions, Check> = {
  loss: oneOf(['squared', 'logistic']),
  l2: NON_NEGATIVE,
  intercept: BOOLEAN,
  sampleWeight: { expected: 'a tensor or an array', accepts: (value) => typeof value === 'object' },
  ...SOLVER_CHECKS,
};

type Own = <T extends { dispose(): void }>(resource: T) => T;

/** Minimises mean(loss(Xw + b, y)) + (l2/2)‖w‖² on the active backend. X and y stay the caller's. */
export async function fitLinear(
  X: Features,
  y: RowValues,
  options: LinearOptions = {},
): Promise<LinearModel> {
  checkOptions(options, CHECKS);
  const settings = resolveSettings(options);
  await tf.ready();
  const kernels = activeKernels();
  const resources: { dispose(): void }[] = [];
  const own: Own = (resource) => {
    resources.push(resource);
    return resource;
  };
  try {
    const { problem, labels } = await describeProblem(own(designMatrix(X, kernels)), y, options, {
      kernels,
      own,
    });
    const space = new BlockSpace(kernels);
    const { matrices } = problem;
    const structure = new Structure<tf.Tensor>(own(tf.zeros([matrices[0].columns])), 'weights');
    await checkPreconditioner(options.preconditioner, structure);
    const precondition = flatPreconditioner(options.preconditioner, structure);
    const start = space.build(matrices.length, (block) => tf.zeros([matrices[block].columns]));
    const objective = new LinearObjective(space, problem, precondition);
    const result = await runAsync(solve(space, objective, start, settings));
    const [weights, bias] = result.x.map(own);
    const intercept = bias ? (await bias.data())[0] : 0;
    return linearModel({ ...result, x: tf.clone(weights) }, intercept, labels);
  } finally {
    for (const resource of resources) resource.dispose();
  }
}

async function describeProblem(
  X: DesignMatrix,
  y: RowValues,
  { loss = 'squared', l2 = 0, intercept = true, sampleWeight }: LinearOptions,
  { kernels, own }: { kernels: Kernels<tf.Tensor>; own: Own },
): Promise<{ problem: LinearProblem<tf.Tensor>; labels?: [number, number] }> {
  const { rows, columns } = X;
  if (rows === 0 || columns === 0) {
    throw new RangeError(`X is ${rows} × ${columns}. Give it at least one row and one column.`);
  }
  const values = await readRowValues(y, 'y', rows);
  const labels = loss === 'logistic' ? binaryLabels(values) : undefined;
  const signs = labels && values.map((label) => (label === labels[1] ? 1 : -1));
  const targets = own(tf.tensor1d(signs ?? values, 'float32'));
  const shares =
    sampleWeight === undefined
      ? new Float32Array(rows).fill(1 / rows)
      : rowShares(await readRowValues(sampleWeight, 'sampleWeight', rows));
  const meanSquaredRow = (await X.sumOfSquares()) / rows;
  return {
    labels,
    problem: {
      matrices: intercept ? [X, own(denseDesign(tf.ones([rows]), rows, 1, kernels))] : [X],
      l2,
      rowWeights: own(tf.tensor1d(shares)),
      loss: (margins) => kernels.loss(loss, margins, targets),
      // The intercept has only the loss's own curvature, and can cancel the mean of Xw.
      leastCurvature: (value) =>
        intercept ? Math.min(l2, labels ? value / 4 : 1) / (2 + 2 * meanSquaredRow) : l2,
    },
  };
}
