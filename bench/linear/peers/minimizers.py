"""General-purpose minimizers, with gradients written by hand.

Each function imports what it needs and returns the fit to time. A fit shows each value and point
to `watch`, which ends it by raising at the first that is good enough.
"""

from collections.abc import Callable

import numpy as np
from problem import Problem
from scipy.sparse import issparse

UNLIMITED = 2**31 - 1


def watched(problem: Problem, X, watch: Callable) -> Callable:
    objective = problem.objective(X)

    def evaluate(w: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective(w)
        watch(value, w)
        return value, gradient

    return evaluate


def scipy(problem: Problem, method: str) -> Callable:
    from scipy.optimize import minimize

    def fit(X, setting: dict, watch: Callable) -> None:
        options = {"maxiter": UNLIMITED}
        if method == "L-BFGS-B":
            options.update(maxcor=setting["memory"], maxfun=UNLIMITED)
        start = np.zeros(X.shape[1] * problem.width)
        minimize(watched(problem, X, watch), start, jac=True, method=method, tol=0, options=options)

    return fit


def cg_descent(problem: Problem, _: str) -> Callable:
    import pycgdescent

    def fit(X, setting: dict, watch: Callable) -> None:
        evaluate = watched(problem, X, watch)

        def value_only(w: np.ndarray) -> float:
            value = problem.mean_loss(X @ problem.shaped(w))[0] + problem.l2 / 2 * (w @ w)
            watch(value, w)
            return value

        def fill(gradient: np.ndarray, w: np.ndarray) -> float:
            value, gradient[:] = evaluate(w)
            return value

        def fill_only(gradient: np.ndarray, w: np.ndarray) -> None:
            fill(gradient, w)

        start = np.zeros(X.shape[1] * problem.width)
        options = {"memory": setting["memory"]}
        pycgdescent.minimize(value_only, start, jac=fill_only, funjac=fill, tol=0.0, options=options)

    return fit


def torch(problem: Problem, _: str) -> Callable:
    import torch

    def tensor(X):
        if not issparse(X):
            return torch.from_numpy(X)
        X = X.tocsr()
        return torch.sparse_csr_tensor(*map(torch.from_numpy, (X.indptr, X.indices, X.data)), X.shape)

    # The first optimizer of a process imports much of the package.
    torch.optim.LBFGS([torch.zeros(1)])

    def fit(X, setting: dict, watch: Callable) -> None:
        torch.set_num_threads(setting["threads"])
        forward, backward = tensor(X), tensor(X.T)
        w = torch.zeros(X.shape[1] * problem.width, dtype=forward.dtype)

        @torch.no_grad()
        def closure() -> float:
            loss, slopes = problem.mean_loss((forward @ problem.shaped(w)).numpy())
            gradient = backward @ torch.from_numpy(slopes).to(w.dtype)
            w.grad = gradient.ravel().add_(w, alpha=problem.l2)
            value = loss + problem.l2 / 2 * float(w.square().sum())
            watch(value, w.numpy())
            return value

        torch.optim.LBFGS(
            [w],
            max_iter=UNLIMITED,
            tolerance_grad=0,
            tolerance_change=0,
            history_size=setting["memory"],
            line_search_fn="strong_wolfe",
        ).step(closure)

    return fit
