"""Prints the minimum of a problem, and the l1 that it is for."""

import json
import sys
from pathlib import Path

import numpy as np
from problem import Problem
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import expit, softmax, xlogy

# Of f*: a thousandth of the accuracy that solvers must reach.
CERTIFIED = 1e-9
NEWTON_STEPS = 100

problem = Problem(Path(sys.argv[1]))
layout = problem.layout(by_columns=problem.is_wide_and_sparse)
X, _ = problem.compacted(problem.stored(layout, "float64"), layout)
y, l2 = problem.labels, problem.l2


def margins_of(w: np.ndarray) -> np.ndarray:
    w, b = problem.split(w)
    return X @ problem.shaped(w) + b


def pull_back(rows: np.ndarray, w: np.ndarray, matrix=X) -> np.ndarray:
    """Xᵀ·rows + l2·w, and the intercept's part."""
    product = (matrix.T @ rows).ravel() + l2 * problem.split(w)[0]
    return np.append(product, rows.sum()) if problem.intercept else product


def evaluate(w: np.ndarray) -> tuple[float, np.ndarray]:
    loss, slopes = problem.mean_loss(margins_of(w))
    return loss + l2 / 2 * np.square(problem.split(w)[0]).sum(), pull_back(slopes, w)


def newton_step(w: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    z = margins_of(w)
    p = softmax(z, axis=1) if problem.loss == "softmax" else expit(z)
    curvatures = {
        "squared": lambda: np.ones_like(z),
        "poisson": lambda: np.exp(z),
        "squared-hinge": lambda: 2.0 * ((2 * y - 1) * z < 1),
    }.get(problem.loss, lambda: p * (1 - p))()

    def product(v: np.ndarray) -> np.ndarray:
        change = margins_of(v)
        if problem.loss != "softmax":
            return pull_back(curvatures * change / problem.rows, v)
        return pull_back(p * (change - (p * change).sum(axis=1, keepdims=True)) / problem.rows, v)

    shape, jacobi = (w.size, w.size), None
    # It would spread the cluster of curvatures at l2 that a wide X has.
    if X.shape[0] > X.shape[1] and problem.width == 1:
        diagonal = pull_back(curvatures / problem.rows, np.ones(w.size), X.power(2) if issparse(X) else X**2)
        jacobi = LinearOperator(shape, lambda v: v / diagonal, dtype=float)
    return cg(LinearOperator(shape, product, dtype=float), -gradient, rtol=1e-3, M=jacobi)[0]


def smooth_minimum() -> float:
    """By Newton's method, until the decrement is far below what is to be certified."""
    w = np.zeros(X.shape[1] * problem.width + problem.intercept)
    value, gradient = evaluate(w)
    for _ in range(NEWTON_STEPS):
        step = newton_step(w, gradient)
        if -gradient @ step <= 1e-3 * CERTIFIED * value:
            return value
        while not (trial := evaluate(w + step))[0] <= value + 1e-4 * (gradient @ step):
            step /= 2
        w, (value, gradient) = w + step, trial
    sys.exit("Newton's method did not reach the optimum.")


def dual_value(margins: np.ndarray) -> float:
    """A lower bound on f*, from the loss's slopes made feasible."""
    slopes = problem.mean_loss(margins)[1]
    if problem.intercept:
        slopes -= slopes.mean()
    correlations = np.abs(X.T @ slopes)
    if l2 > 0:
        penalty = np.square(np.maximum(correlations - problem.l1, 0)).sum() / (2 * l2)
    else:
        penalty, slopes = 0, slopes * min(1, problem.l1 / correlations.max())
    u = slopes * problem.rows
    if problem.loss == "squared":
        return -np.mean(u * u / 2 + u * y) - penalty
    return -np.mean(xlogy(y + u, y + u) + xlogy(1 - y - u, 1 - y - u)) - penalty


def l1_minimum() -> float:
    """By skglm and a Newton step on its support, certified by a duality gap."""
    from skglm import ElasticNet, SparseLogisticRegression

    l1, shared = problem.l1, dict(fit_intercept=problem.intercept, tol=1e-7 * problem.l1, max_iter=200)
    if problem.loss == "squared":
        model = ElasticNet(l1 + l2, l1 / (l1 + l2), **shared)
    else:
        model = SparseLogisticRegression(l1, **shared)
    w = model.fit(X, y).coef_.ravel()
    margins = X @ w + model.intercept_
    used = np.flatnonzero(w)
    A = X[:, used].toarray() if issparse(X) else X[:, used]
    A = np.column_stack([A, np.full(problem.rows, float(problem.intercept))])
    curvatures = np.ones(problem.rows) if problem.loss == "squared" else expit(margins) * expit(-margins)
    hessian = A.T * curvatures @ A / problem.rows + np.diag([l2] * len(used) + [0])
    gradient = A.T @ problem.mean_loss(margins)[1] + np.append(l2 * w[used] + l1 * np.sign(w[used]), 0)
    # Columns of text can be equal, so the Hessian can be singular.
    step = np.linalg.lstsq(hessian, -gradient, rcond=1e-12)[0]
    w[used] += step[:-1]
    margins += A @ step
    value = problem.mean_loss(margins)[0] + l2 / 2 * (w @ w) + l1 * np.abs(w).sum()
    gap = value - dual_value(margins)
    if not gap <= CERTIFIED * value:
        sys.exit(f"The optimum could not be certified: the relative gap is {gap / value:.1e}.")
    return value


if problem.grid:
    from sklearn.linear_model import LassoCV

    problem.l1 = LassoCV(alphas=problem.grid, cv=problem.splits, tol=1e-5, max_iter=10**5).fit(X, y).alpha_
print(json.dumps({"best": l1_minimum() if problem.l1 else smooth_minimum(), "l1": problem.l1}))
