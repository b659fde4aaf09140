// Runs in a page as well as in Node.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, type SolverOptions, SparseMatrix } from 'tfjs-cg';
import { syntheticText } from '../../../test/fixtures/synthetic.js';

/** A run over `size` variables, which frees all that it makes. */
export type Workload = (size: number, options: SolverOptions<tf.Tensor>) => Promise<void>;

export const WORKLOADS: Record<string, Workload> = {
  async 'fitLinear, sparse logistic'(size, options) {
    const { csr, labels } = syntheticText(Math.ceil(size / 50), size, 50);
    const X = SparseMatrix.fromCSR(csr);
    const model = await fitLinear(X, labels, { loss: 'logistic', l2: 1e-6, ...options });
    model.dispose();
    X.dispose();
  },

  async 'minimize, autodiff'(size, options) {
    const stiffness = tf.linspace(1, 1000, size);
    const x0 = tf.zeros([size]);
    const objective = (x: tf.Tensor): tf.Tensor =>
      x.sub(1).square().mul(stiffness).sum().add(x.square().square().mean());
    const { x } = await minimize(objective, x0, options);
    tf.dispose([stiffness, x0, x]);
  },
};
