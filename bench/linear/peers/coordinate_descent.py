"""The peers that take X by columns and are told a tolerance. Each is like those of linear_models.py."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from linear_models import NO_LIMIT, tolerance, weights_of
from problem import Problem


def centred_fold(problem: Problem, X: np.ndarray, train: np.ndarray) -> tuple:
    """The training rows and labels, centred, and their means."""
    rows, y = X.T.take(train, axis=1).T, problem.labels[train].astype(X.dtype)
    means = rows.mean(axis=0)
    rows -= means
    return rows, y - y.mean(), means, y.mean()


def fold_values(problem: Problem, paths: list[np.ndarray]) -> np.ndarray:
    """The objective of each fold at each penalty, in float64."""
    values = []
    for (train, _), path in zip(problem.splits, paths):
        rows, y = centred_fold(problem, problem.X["float64"], train)[:2]
        path = path.astype(float)
        values.append(np.square(rows @ path - y[:, None]).mean(axis=0) / 2 + problem.grid * np.abs(path).sum(axis=0))
    return np.array(values)


@lru_cache(maxsize=1)
def fold_minima(problem: Problem) -> np.ndarray:
    from celer import celer_path

    X = problem.stored("dense by columns", "float64")
    folds = (centred_fold(problem, X, train)[:2] for train, _ in problem.splits)
    options = dict(alphas=problem.grid, tol=1e-8, max_iter=1000, prune=True)
    return fold_values(problem, [celer_path(*fold, "lasso", **options)[1] for fold in folds])


def choose_l1(problem: Problem, X: np.ndarray, path: Callable) -> float:
    """Cross-validates a dense lasso path, which maps centred X and y to [columns, penalties]."""
    errors, problem.paths = 0, []
    for train, test in problem.splits:
        rows, y, means, mean_label = centred_fold(problem, X, train)
        problem.paths.append(path(rows, y))
        predictions = (X[test] - means) @ problem.paths[-1] + mean_label
        errors += np.square(predictions - problem.labels[test, None]).sum(axis=0)
    return problem.grid[np.argmin(errors)]


def elastic_net(problem: Problem, variant: str) -> Callable:
    """scikit-learn's, on X or on its Gram matrix."""
    from sklearn.linear_model import ElasticNet, LassoCV

    def fit(X, setting: dict) -> np.ndarray:
        shared = dict(fit_intercept=problem.intercept, tol=tolerance(setting["effort"]), max_iter=NO_LIMIT)
        shared.update(precompute=variant == "Gram")
        if problem.grid:
            model = LassoCV(alphas=problem.grid, cv=problem.splits, n_jobs=setting["threads"], **shared)
        else:
            model = ElasticNet(problem.l1 + problem.l2, l1_ratio=problem.l1_ratio, copy_X=False, **shared)
        return weights_of(problem, model.fit(X, problem.labels.astype(X.dtype)))

    return fit


def celer(problem: Problem, _: str) -> Callable:
    from celer import ElasticNet, celer_path

    def fit(X, setting: dict) -> np.ndarray:
        shared = dict(tol=tolerance(setting["effort"]), max_iter=1000, prune=True)
        labels, alpha = problem.labels.astype(X.dtype), problem.l1 + problem.l2
        # Its LogisticRegression would convert X to rows and back, and its LassoCV does not run
        # with this scikit-learn. Both are wrappers of celer_path.
        if problem.loss == "logistic":
            alphas = [alpha * problem.rows]
            return celer_path(X, 2 * labels - 1, "logreg", alphas=alphas, use_PN=True, **shared)[1]
        if problem.grid:
            alphas = np.array(problem.grid, X.dtype)
            alpha = choose_l1(problem, X, lambda *Xy: celer_path(*Xy, "lasso", alphas=alphas, **shared)[1])
        model = ElasticNet(alpha, problem.l1_ratio, fit_intercept=problem.intercept, **shared)
        model.copy_X = False
        return weights_of(problem, model.fit(X, labels))

    return fit


def skglm(problem: Problem, _: str) -> Callable:
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    datafit = {"squared": datafits.Quadratic, "logistic": datafits.Logistic, "poisson": datafits.Poisson}[problem.loss]
    solver = solvers.AndersonCD if problem.loss == "squared" else solvers.ProxNewton

    def penalty(alpha: float):
        return penalties.L1_plus_L2(alpha, problem.l1_ratio) if problem.l2 else penalties.L1(alpha)

    def fit(X, setting: dict) -> np.ndarray:
        # Without l1, every column belongs in the first working set.
        shared = dict(tol=tolerance(setting["effort"]), max_iter=1000, p0=10 if problem.l1 else X.shape[1])
        alpha = problem.l1 + problem.l2
        if problem.grid:
            path = solver(fit_intercept=False, **shared).path
            alpha = choose_l1(problem, X, lambda *Xy: path(*Xy, datafit(), penalty(alpha), problem.grid)[1])
        model = GeneralizedLinearEstimator(datafit(), penalty(alpha), solver(fit_intercept=problem.intercept, **shared))
        return weights_of(problem, model.fit(X, problem.labels.astype(X.dtype)))

    return fit


def glum(problem: Problem, _: str) -> Callable:
    from glum import GeneralizedLinearRegressor, GeneralizedLinearRegressorCV

    family = {"squared": "normal", "logistic": "binomial", "poisson": "poisson"}[problem.loss]

    def fit(X, setting: dict) -> np.ndarray:
        shared = dict(family=family, l1_ratio=problem.l1_ratio, fit_intercept=problem.intercept)
        shared.update(gradient_tol=tolerance(setting["effort"]))
        if problem.grid:
            model = GeneralizedLinearRegressorCV(alphas=np.array(problem.grid), cv=problem.splits, **shared)
        else:
            model = GeneralizedLinearRegressor(alpha=problem.l1 + problem.l2, **shared)
        return weights_of(problem, model.fit(X, problem.labels.astype(X.dtype)))

    return fit
