"""Prints the minimum of a problem, found by Newton's method."""

import sys
from pathlib import Path

import numpy as np
from problem import load, objective, used_columns
from scipy.optimize import minimize
from scipy.special import expit

X, signs, l2 = load(Path(sys.argv[1]))
X = X.tocsc()[:, used_columns(X)]


def hessian_product(w: np.ndarray, v: np.ndarray) -> np.ndarray:
    p = expit(X @ w)
    return X.T @ (p * (1 - p) * (X @ v)) / len(signs) + l2 * v


result = minimize(
    objective(X, signs, l2),
    np.zeros(X.shape[1]),
    jac=True,
    hessp=hessian_product,
    method="trust-ncg",
    options={"gtol": 1e-6 * np.sqrt(l2), "initial_trust_radius": 100},
)
# Strong convexity bounds the error: f − f* ≤ ‖g‖² / (2·l2).
if result.jac @ result.jac / (2 * l2) > 1e-10 * result.fun:
    sys.exit(f"The optimum could not be certified: {result.message}")
print(result.fun)
