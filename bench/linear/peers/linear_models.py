"""scikit-learn and LIBLINEAR. They cannot stop at a target, so each is told its effort.

Each function imports what it needs and returns the fit to time, from X and a setting to weights.
"""

import ctypes
import importlib
import os
import sys
from collections.abc import Callable
from functools import cache

import numpy as np
from problem import Problem
from scipy.sparse import csr_matrix

# Leaves the iteration limit to end the fit, which is at least as prompt as any tolerance.
NO_TOLERANCE = 1e-12
NO_LIMIT = 10**6
STEPS_PER_DECADE = 8
# Where bench/harness/python.ts puts it, since both builds have one module name.
MULTICORE = os.path.join(sys.prefix, "multicore")
LIBLINEAR_SOLVERS = {
    "logistic": {"newton": 0, "dual": 7, "l1": 6},
    "squared-hinge": {"newton": 2, "dual": 1},
    "squared": {"newton": 11, "dual": 12},
}


def tolerance(effort: int) -> float:
    return 10 ** (2 - effort / STEPS_PER_DECADE)


def weights_of(problem: Problem, model) -> np.ndarray:
    return np.append(model.coef_, model.intercept_) if problem.intercept else model.coef_.T


def scikit_learn(problem: Problem, solver: str) -> Callable:
    from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
    from sklearn.svm import LinearSVC, LinearSVR

    name, dual = "liblinear" if "liblinear" in solver else solver, solver.endswith("dual")

    def model(setting: dict):
        shared = dict(fit_intercept=problem.intercept, tol=NO_TOLERANCE, max_iter=setting["effort"])
        if problem.loss == "poisson":
            return PoissonRegressor(alpha=problem.l2, solver=name, **shared)
        shared.update(random_state=0)
        if problem.loss == "squared-hinge":
            return LinearSVC(C=problem.C, dual=dual, intercept_scaling=setting.get("bias", 1), **shared)
        if problem.loss != "squared":
            return LogisticRegression(C=problem.C, l1_ratio=problem.l1_ratio, solver=name, dual=dual, **shared)
        if name == "liblinear":
            loss = "squared_epsilon_insensitive"
            return LinearSVR(C=problem.C / 2, epsilon=0, loss=loss, dual=dual, **shared)
        return Ridge(alpha=1 / problem.C, solver=name, copy_X=False, **shared)

    return lambda X, setting: weights_of(problem, model(setting).fit(X, problem.labels.astype(X.dtype)))


@cache
def import_liblinear(multicore: bool) -> Callable:
    """One build's `train`. The modules are then forgotten, to make way for the other's."""
    path = sys.path
    sys.path = [MULTICORE, *path] if multicore else path
    train = importlib.import_module("liblinear.liblinearutil").train
    sys.path = path
    # Numba compiles the conversion of X on its first use, and looks its module up.
    for dtype in np.float32, np.float64:
        train(np.arange(2.0), csr_matrix(np.eye(2, dtype=dtype)), "-q")
    for name in [name for name in sys.modules if name.partition(".")[0] == "liblinear"]:
        del sys.modules[name]
    return train


def liblinear(problem: Problem, form: str) -> Callable:
    """The authors' own package, which is newer than the copy in scikit-learn."""
    # The multicore build has no threads for the logistic dual, and no way to seed it.
    train = import_liblinear(form != "dual")
    options = f"-q -s {LIBLINEAR_SOLVERS[problem.loss][form]}"
    options += f" -p 0 -c {problem.C / 2}" if problem.loss == "squared" else f" -c {problem.C}"
    libc = ctypes.CDLL("msvcrt" if sys.platform == "win32" else None)

    def fit(X, setting: dict) -> np.ndarray:
        flags, bias = f"{options} -e {tolerance(setting['effort'])}", setting.get("bias", 1)
        if setting["threads"] > 1:
            flags += f" -m {setting['threads']}"
        if problem.intercept:
            # Only the primal solvers can leave the intercept unpenalised.
            flags += f" -B {bias}" if form == "dual" else f" -B {bias} -R"
        # Coordinate descent shuffles, and every fit should take the same path.
        libc.srand(1)
        model = train(problem.labels, csr_matrix(X), flags)
        # The weights are for the label that came first.
        sign = -1 if problem.loss != "squared" and model.label[0] == 0 else 1
        weights = sign * np.ctypeslib.as_array(model.w, (X.shape[1] + problem.intercept,))
        weights[X.shape[1] :] *= bias
        return weights

    return fit
