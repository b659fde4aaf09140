import { matrixOf, widthOf } from '../../test/fixtures/linear-objective.js';
import { hasEmptyColumns } from './empty-columns.js';
import type { Task } from './problem.js';
import type { Setting } from './protocol.js';

export interface Solver {
  /** For `--solvers`. */
  readonly name: string;
  readonly title: string;
  /** Its program, if it is in JavaScript. */
  readonly script?: string;
  /** What to choose among, the likely best first. None, if it cannot solve the problem. */
  candidates(problem: Task): Setting[];
  /** Is slow, and there for reference: it runs on the headline problem only. */
  readonly general?: boolean;
  /** A Python module without which it is reported as absent. */
  readonly needs?: string;
}

const ADAM_RATES = [0.3, 1, 0.1, 0.03];
/** Some solvers form a dense Hessian, which has the square of this many entries. */
const MOST_HESSIAN_ROWS = 8000;

const isNarrow = (problem: Task): boolean =>
  matrixOf(problem).columns * widthOf(problem) <= MOST_HESSIAN_ROWS;
const isLasso = ({ loss, l1 }: Task): boolean => loss === 'squared' && Boolean(l1);
const hasGlmLoss = ({ loss }: Task): boolean => loss !== 'softmax' && loss !== 'squared-hinge';

/** A method that is cut off in float64 is not tried in float32, which could only halve its time. */
function inBothTypes(...methods: string[]): Setting[] {
  return methods.flatMap((method) => ['float64', 'float32'].map((dtype) => ({ method, dtype })));
}

/** For ridge, LIBLINEAR's support vector regression with no dead zone is the same objective. */
function liblinear(form: 'newton' | 'dual' | 'l1'): Solver['candidates'] {
  const own = { method: `liblinear ${form}`, dtype: 'float32' };
  const both = [own, { method: `sklearn liblinear-${form}` }];
  return (problem) => {
    const { loss, l1, intercept } = problem;
    if (loss === 'softmax' || loss === 'poisson' || isLasso(problem)) return [];
    if (Boolean(l1) !== (form === 'l1')) return [];
    if (!intercept) return both;
    // Only its own primal solvers leave the intercept unpenalised, but the dual may come close enough.
    if (form !== 'dual') return [own];
    return isNarrow(problem) ? [own] : [...both, { ...own, bias: 3 }];
  };
}

/** Those of scikit-learn's solvers that take the problem. */
function scikitLearn(...solvers: string[]): Solver['candidates'] {
  return (problem) => {
    const { loss = 'logistic', l1 } = problem;
    const glm = ['lbfgs', ...(isNarrow(problem) ? ['newton-cholesky'] : [])];
    const able = {
      logistic: l1 ? ['saga'] : [...glm, 'newton-cg', 'sag'],
      softmax: [...glm, 'newton-cg', 'sag'],
      poisson: glm,
      squared: l1 ? [] : ['lsqr', 'sparse_cg', 'cholesky', 'sag'],
      'squared-hinge': [] as string[],
    }[loss];
    const chosen = solvers.filter((solver) => able.includes(solver));
    return inBothTypes(...chosen.map((solver) => `sklearn ${solver}`));
  };
}

function coordinateDescent(problem: Task): Setting[] {
  if (!isLasso(problem)) return [];
  const { rows, columns } = matrixOf(problem);
  return inBothTypes(...(rows > columns ? ['sklearn-cd Gram'] : []), 'sklearn-cd');
}

function celer(problem: Task): Setting[] {
  if (isLasso(problem)) return inBothTypes('celer');
  return problem.l1 && !problem.intercept ? [{ method: 'celer' }] : [];
}

function skglm(problem: Task): Setting[] {
  if (isLasso(problem)) return inBothTypes('skglm');
  return hasGlmLoss(problem) && (problem.l1 || isNarrow(problem)) ? [{ method: 'skglm' }] : [];
}

export const OURS: Solver = {
  name: 'ours',
  title: 'tfjs-cg',
  script: 'bench/linear/fit.ts',
  candidates: () => [{ method: 'fitLinear' }],
};

const JAVASCRIPT_PEER = 'bench/linear/peers/peer.ts';

/** Their hand-written objectives have no l1 and no intercept. */
function minimizer(solver: Omit<Solver, 'candidates'>, settings: Setting[]): Solver {
  const candidates = ({ l1, intercept }: Task): Setting[] => (l1 || intercept ? [] : settings);
  return { ...solver, general: true, candidates };
}

export const PEERS: readonly Solver[] = [
  { name: 'dual', title: 'LIBLINEAR dual', candidates: liblinear('dual') },
  { name: 'newton', title: 'LIBLINEAR Newton', candidates: liblinear('newton') },
  { name: 'l1', title: 'LIBLINEAR l1', candidates: liblinear('l1') },
  { name: 'lbfgs', title: 'scikit-learn lbfgs', candidates: scikitLearn('lbfgs') },
  {
    name: 'cholesky',
    title: 'scikit-learn newton-cholesky',
    candidates: scikitLearn('newton-cholesky'),
  },
  { name: 'cd', title: 'scikit-learn coordinate descent', candidates: coordinateDescent },
  {
    name: 'sklearn',
    title: 'scikit-learn, best other solver',
    candidates: scikitLearn('newton-cg', 'lsqr', 'sparse_cg', 'cholesky', 'sag', 'saga'),
  },
  { name: 'celer', title: 'celer', candidates: celer },
  { name: 'skglm', title: 'skglm', candidates: skglm },
  {
    name: 'glum',
    title: 'glum',
    candidates: (problem) => (hasGlmLoss(problem) && isNarrow(problem) ? inBothTypes('glum') : []),
  },
  {
    name: 'lbfgs-as-given',
    title: 'scikit-learn lbfgs, X as given',
    general: true,
    candidates: (problem) =>
      hasEmptyColumns(problem)
        ? scikitLearn('lbfgs')(problem).map((way) => ({ ...way, layout: 'CSR' }))
        : [],
  },
  minimizer({ name: 'cg', title: 'SciPy CG' }, [{ method: 'scipy CG' }]),
  minimizer(
    { name: 'l-bfgs-b', title: 'SciPy L-BFGS-B' },
    [10, 5].map((memory) => ({ method: 'scipy L-BFGS-B', memory })),
  ),
  minimizer(
    { name: 'cg-descent', title: 'CG_DESCENT' },
    [0, 11].map((memory) => ({ method: 'cg_descent', memory })),
  ),
  minimizer(
    { name: 'torch', title: 'PyTorch LBFGS', needs: 'torch' },
    inBothTypes('torch').flatMap((way) => [10, 100].map((memory) => ({ ...way, memory }))),
  ),
  minimizer({ name: 'fmin', title: 'fmin', script: JAVASCRIPT_PEER }, [{ method: 'fmin' }]),
  minimizer(
    { name: 'adam', title: 'tf.train.adam', script: JAVASCRIPT_PEER },
    ADAM_RATES.map((rate) => ({ method: 'adam', rate })),
  ),
];
