"""scikit-learn and LIBLINEAR. They cannot stop at a target, so each is told its effort.

Each function imports what it needs and returns the fit to time, from X and a setting to weights.
"""

import ctypes
import os
import sys
from collections.abc import Callable

import numpy as np
from problem import Problem
from scipy.sparse import csr_matrix

# Leaves the iteration limit to end the fit, which is at least as prompt as any tolerance.
NO_TOLERANCE = 1e-12
STEPS_PER_DECADE = 8
# Where bench/harness/python.ts puts it, since both builds have one module name.
MULTICORE = os.path.join(sys.prefix, "multicore")


def tolerance(effort: int) -> float:
    return 10 ** (2 - effort / STEPS_PER_DECADE)


def scikit_learn(problem: Problem, solver: str) -> Callable:
    from sklearn import config_context
    from sklearn.linear_model import LogisticRegression, Ridge
    from sklearn.svm import LinearSVR

    def model(iterations: int):
        shared = dict(fit_intercept=False, tol=NO_TOLERANCE, max_iter=iterations, random_state=0)
        name, dual = "liblinear" if "liblinear" in solver else solver, solver.endswith("dual")
        if problem.loss != "squared":
            return LogisticRegression(C=problem.C, solver=name, dual=dual, **shared)
        if name == "liblinear":
            loss = "squared_epsilon_insensitive"
            return LinearSVR(C=problem.C / 2, epsilon=0, loss=loss, dual=dual, **shared)
        return Ridge(alpha=1 / problem.C, solver=name, copy_X=False, **shared)

    def fit(X, setting: dict) -> np.ndarray:
        with config_context(assume_finite=True):
            return model(setting["effort"]).fit(X, problem.labels.astype(X.dtype)).coef_.T

    return fit


def liblinear(problem: Problem, form: str) -> Callable:
    """The authors' own package, which is newer than the copy in scikit-learn."""
    if form == "newton":
        # The multicore build has no threads for the dual solver, and no way to seed it.
        sys.path.insert(0, MULTICORE)
    from liblinear import liblinear as binding
    from liblinear.liblinearutil import train

    if problem.loss == "squared":
        options = f"-s {12 if form == 'dual' else 11} -p 0 -c {problem.C / 2}"
    else:
        options = f"-s {7 if form == 'dual' else 0} -c {problem.C}"
    libc = ctypes.CDLL("msvcrt" if sys.platform == "win32" else None)
    # Numba compiles the conversion of X on its first use.
    binding.problem(np.ones(1), csr_matrix(np.ones((1, 1), np.float32)))

    def fit(X, setting: dict) -> np.ndarray:
        threads = f"-m {setting['threads']}" if setting["threads"] > 1 else ""
        flags = f"{options} -e {tolerance(setting['effort'])} {threads} -q"
        # The dual solver shuffles, and every fit should take the same path.
        libc.srand(1)
        model = train(problem.labels, csr_matrix(X), flags)
        # The weights are for the label that came first.
        sign = -1 if problem.loss == "logistic" and model.label[0] == 0 else 1
        return sign * np.ctypeslib.as_array(model.w, (X.shape[1],))

    return fit
