"""The objective of fitLinear, its optimality conditions, and its minimum by SciPy."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, softmax

HUBER_DELTA = 0.75
CLASSES = 3


def row_terms(loss, z, y):
    """Each row's loss, and its first and second derivatives in the margins z of shape [rows, width]."""
    if loss == "softmax":
        p, identity = softmax(z, axis=1), np.eye(CLASSES)
        one_hot = identity[y.astype(int)]
        curvature = p[:, :, None] * (identity - p[:, None, :])
        return logsumexp(z, axis=1) - (z * one_hot).sum(axis=1), p - one_hot, curvature
    z, sign = z[:, 0], 2 * y - 1
    if loss == "squared":
        terms = (z - y) ** 2 / 2, z - y, np.ones_like(z)
    elif loss == "huber":
        size = abs(z - y)
        inside = size <= HUBER_DELTA
        value = np.where(inside, size**2 / 2, HUBER_DELTA * (size - HUBER_DELTA / 2))
        terms = value, np.clip(z - y, -HUBER_DELTA, HUBER_DELTA), 1.0 * inside
    elif loss == "poisson":
        terms = np.exp(z) - y * z, np.exp(z) - y, np.exp(z)
    elif loss == "logistic":
        terms = np.logaddexp(0, -sign * z), expit(z) - y, expit(z) * expit(-z)
    else:
        shortfall = np.maximum(0, 1 - sign * z)
        terms = shortfall**2, -2 * sign * shortfall, 2.0 * (shortfall > 0)
    return terms[0], terms[1][:, None], terms[2][:, None, None]


@dataclass
class Problem:
    """Coefficients are [columns + 1, width], with the intercept in the last row."""

    X: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    loss: str
    l2: float
    l1: float
    intercept: bool

    def __post_init__(self):
        rows, columns = self.X.shape
        self.shape = (columns + 1, CLASSES if self.loss == "softmax" else 1)
        self.share = self.weight / self.weight.sum()
        self.design = np.column_stack([self.X, np.full(rows, 1.0 * self.intercept)])
        self.penalised = np.append(np.ones(columns), 0)[:, None] * np.ones(self.shape)
        spread = self.X.std(axis=0) if self.intercept else np.sqrt((self.X**2).mean(axis=0))
        self.scale = np.append(np.sqrt(spread**2 + self.l2 + (spread == 0)), 1)[:, None]

    def smooth(self, coefficients):
        """The objective without its l1 term, and its gradient."""
        values, slopes, _ = row_terms(self.loss, self.design @ coefficients, self.y)
        w = self.penalised * coefficients
        gradient = self.design.T @ (self.share[:, None] * slopes) + self.l2 * w
        return self.share @ values + self.l2 / 2 * (w**2).sum(), gradient

    def objective(self, coefficients):
        return self.smooth(coefficients)[0] + self.l1 * abs(coefficients[:-1]).sum()

    def violation(self, coefficients):
        """The largest entry of the smallest subgradient, for columns of unit spread."""
        gradient, l1 = self.smooth(coefficients)[1], self.l1 * self.penalised
        at_zero = np.maximum(abs(gradient) - l1, 0)
        smallest = np.where(coefficients == 0, at_zero, gradient + l1 * np.sign(coefficients))
        return abs(smallest / self.scale).max()

    def has_clear_support(self, coefficients):
        """Whether no weight is about to enter or leave, so that float32 can tell which are zero."""
        w, gradient = coefficients[:-1], self.smooth(coefficients)[1][:-1]
        clear = np.where(w == 0, abs(gradient) < 0.995 * self.l1, abs(w) * self.scale[:-1] > 1e-3)
        return clear.all()

    def shifted_to_medians(self, u):
        """Softmax ignores a shift of one column's weights, and on a huge column the penalty barely sees it."""

        def penalty(w):
            return (self.l1 * abs(w) + self.l2 / 2 * w**2).sum(axis=1, keepdims=True)

        shifted = u - self.penalised * np.median(u, axis=1, keepdims=True)
        return np.where(penalty(shifted / self.scale) < penalty(u / self.scale), shifted, u)

    def solve(self):
        """L-BFGS-B finds the support, and Newton's method on it the last digits."""
        basis = np.diag(1 / self.scale[:, 0])
        if self.intercept:
            basis[-1, :-1] = -self.X.mean(axis=0) / self.scale[:-1, 0]
        l1 = (self.l1 * self.penalised / self.scale).ravel()

        def of_signed_parts(parts):
            above, below = np.split(parts, 2)
            value, gradient = self.smooth(basis @ (above - below).reshape(self.shape))
            gradient = (basis.T @ gradient).ravel()
            return value + l1 @ (above + below), np.concatenate([l1 + gradient, l1 - gradient])

        options = {"ftol": 0, "gtol": 1e-10, "maxiter": 20000, "maxfun": 50000}
        bounds = [(0, None)] * (2 * l1.size)
        found = minimize(of_signed_parts, np.zeros(2 * l1.size), jac=True, bounds=bounds, options=options)
        u = np.subtract(*np.split(found.x, 2))
        if self.loss == "softmax" and self.l1:
            u = self.shifted_to_medians(u.reshape(self.shape)).ravel()
        free = (u != 0) | (l1 == 0)
        column, output = np.unravel_index(np.flatnonzero(free), self.shape)
        A = (self.design @ basis)[:, column]
        ridge = np.diag((self.l2 * self.penalised / self.scale**2).ravel()[free])
        for _ in range(3):
            coefficients = basis @ u.reshape(self.shape)
            curvature = row_terms(self.loss, self.design @ coefficients, self.y)[2]
            hessian = ridge.copy()
            for k in range(self.shape[1]):
                weighted = A * self.share[:, None] * curvature[:, k, output]
                hessian[output == k] += A[:, output == k].T @ weighted
            gradient = (basis.T @ self.smooth(coefficients)[1]).ravel() + l1 * np.sign(u)
            u[free] -= np.linalg.lstsq(hessian, gradient[free], rcond=1e-11)[0]
        return basis @ u.reshape(self.shape)
