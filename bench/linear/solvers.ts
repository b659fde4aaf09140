import type { Problem } from '../../test/fixtures/linear-objective.js';
import { PYTHON } from '../harness/python.js';
import { hasEmptyColumns } from './empty-columns.js';
import type { Setting } from './protocol.js';

export interface Solver {
  /** For `--solvers`. */
  readonly name: string;
  readonly title: string;
  readonly command: readonly string[];
  /** What to choose among, the likely best first. None, if it cannot solve the problem. */
  candidates(problem: Problem): Setting[];
  /** Takes any objective, and is slow: it runs on the headline problems, under a short cap. */
  readonly general?: boolean;
  /** Has no layouts or threads to try. */
  readonly noRace?: boolean;
  /** A Python module without which it is reported as absent. */
  readonly needs?: string;
}

export const NODE: readonly string[] = [process.execPath, ...process.execArgv];
const PEER = [PYTHON, 'bench/linear/peers/peer.py'];
const ADAM_RATES = [0.3, 1, 0.1, 0.03];

function inBothTypes(...methods: string[]): Setting[] {
  return methods.flatMap((method) => ['float32', 'float64'].map((dtype) => ({ method, dtype })));
}

/** For ridge, LIBLINEAR's support vector regression with no dead zone is the same objective. */
function liblinear(form: 'newton' | 'dual'): Solver['candidates'] {
  const settings = [
    { method: `liblinear ${form}`, dtype: 'float32' },
    { method: `sklearn liblinear-${form}` },
  ];
  return ({ loss }) => (loss === 'softmax' ? [] : settings);
}

function lbfgs({ loss }: Problem): Setting[] {
  return loss === 'squared' ? [] : inBothTypes('sklearn lbfgs');
}

function otherScikitLearn(problem: Problem): Setting[] {
  // Its Hessian has the square of the columns as entries.
  const cholesky = 'dense' in problem ? ['newton-cholesky'] : [];
  const solvers =
    problem.loss === 'squared' ? ['sparse_cg', 'lsqr', 'cholesky'] : ['newton-cg', ...cholesky];
  return inBothTypes(...[...solvers, 'sag', 'saga'].map((solver) => `sklearn ${solver}`));
}

export const OURS: Solver = {
  name: 'ours',
  title: 'tfjs-cg',
  command: [...NODE, 'bench/linear/fit.ts'],
  candidates: () => [{ method: 'fitLinear' }],
};

/** Shows what it costs that the defaults must prove their accuracy, without knowing f*. */
export const OURS_STOPPED: Solver = {
  ...OURS,
  name: 'ours-stopped',
  title: 'tfjs-cg, stopped as the peers are',
};

export const isPeer = (solver: Solver): boolean => solver !== OURS && solver !== OURS_STOPPED;

const GENERAL = { command: PEER, general: true };
const IN_JAVASCRIPT = {
  command: [...NODE, 'bench/linear/peers/peer.ts'],
  general: true,
  noRace: true,
};

export const SOLVERS: readonly Solver[] = [
  OURS,
  OURS_STOPPED,
  { name: 'dual', title: 'LIBLINEAR dual', command: PEER, candidates: liblinear('dual') },
  { name: 'newton', title: 'LIBLINEAR Newton', command: PEER, candidates: liblinear('newton') },
  { name: 'lbfgs', title: 'scikit-learn lbfgs', command: PEER, candidates: lbfgs },
  {
    name: 'lbfgs-as-given',
    title: 'scikit-learn lbfgs, X as given',
    command: PEER,
    candidates: (problem) =>
      hasEmptyColumns(problem) ? lbfgs(problem).map((way) => ({ ...way, layout: 'CSR' })) : [],
  },
  {
    name: 'sklearn',
    title: 'scikit-learn, best other solver',
    command: PEER,
    candidates: otherScikitLearn,
  },
  { ...GENERAL, name: 'cg', title: 'SciPy CG', candidates: () => [{ method: 'scipy CG' }] },
  {
    ...GENERAL,
    name: 'l-bfgs-b',
    title: 'SciPy L-BFGS-B',
    candidates: () => [10, 5].map((memory) => ({ method: 'scipy L-BFGS-B', memory })),
  },
  {
    ...GENERAL,
    name: 'cg-descent',
    title: 'CG_DESCENT',
    candidates: () => [0, 11].map((memory) => ({ method: 'cg_descent', memory })),
  },
  {
    ...GENERAL,
    name: 'torch',
    title: 'PyTorch LBFGS',
    needs: 'torch',
    candidates: () =>
      inBothTypes('torch').flatMap((way) => [10, 100].map((memory) => ({ ...way, memory }))),
  },
  { ...IN_JAVASCRIPT, name: 'fmin', title: 'fmin', candidates: () => [{ method: 'fmin' }] },
  {
    ...IN_JAVASCRIPT,
    name: 'adam',
    title: 'tf.train.adam',
    candidates: () => ADAM_RATES.map((rate) => ({ method: 'adam', rate })),
  },
];
