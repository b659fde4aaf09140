"""Prints the minimum of a problem, found by Newton's method."""

import sys
from pathlib import Path

import numpy as np
from problem import Problem
from scipy.optimize import minimize
from scipy.special import expit, softmax

problem = Problem(Path(sys.argv[1]))
X, _ = problem.lay_out(problem.layouts(for_products=True)[0], "float64")
l2 = problem.l2
latest = {"w": None}


def hessian_product(w: np.ndarray, v: np.ndarray) -> np.ndarray:
    if not np.array_equal(w, latest["w"]):
        latest.update(w=w.copy(), margins=X @ problem.shaped(w))
    change = X @ problem.shaped(v)
    if problem.loss == "logistic":
        p = expit(latest["margins"])
        change *= p * (1 - p)
    elif problem.loss == "softmax":
        p = softmax(latest["margins"], axis=1)
        change = p * (change - (p * change).sum(axis=1, keepdims=True))
    return (X.T @ change).ravel() / problem.rows + l2 * v


result = minimize(
    problem.objective(X),
    np.zeros(X.shape[1] * problem.width),
    jac=True,
    hessp=hessian_product,
    method="trust-ncg",
    options={"gtol": 1e-6 * np.sqrt(l2), "initial_trust_radius": 100},
)
# Strong convexity bounds the error: f − f* ≤ ‖g‖² / (2·l2).
if result.jac @ result.jac / (2 * l2) > 1e-10 * result.fun:
    sys.exit(f"The optimum could not be certified: {result.message}")
print(result.fun)
