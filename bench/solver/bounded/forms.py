"""The objectives of trial.ts. Each value runs on NumPy or JAX arrays, and each gradient on NumPy's."""

import numpy as np

LOAD, RIDGE = 0.005, 1e-3
BLUR = np.array([1, 4, 6, 4, 1]) / 16


def obstacle(x, _):
    down, across = x[1:] - x[:-1], x[:, 1:] - x[:, :-1]
    return 0.5 * ((down**2).sum() + (across**2).sum()) + LOAD * x.sum()


def obstacle_with_gradient(x, _):
    down, across = x[1:] - x[:-1], x[:, 1:] - x[:, :-1]
    gradient = np.full_like(x, LOAD)
    gradient[1:] += down
    gradient[:-1] -= down
    gradient[:, 1:] += across
    gradient[:, :-1] -= across
    return 0.5 * (np.vdot(down, down) + np.vdot(across, across)) + LOAD * x.sum(), gradient


def deconvolution(x, data):
    signal = data["signal"]
    residual = sum(weight * x[k : k + signal.size] for k, weight in enumerate(BLUR)) - signal
    return 0.5 * ((residual**2).sum() + RIDGE * (x**2).sum())


def deconvolution_with_gradient(x, data):
    residual = np.correlate(x, BLUR) - data["signal"]
    return 0.5 * (residual @ residual + RIDGE * (x @ x)), np.convolve(residual, BLUR) + RIDGE * x


# The value, the value with its gradient, and a bound on the Hessian's eigenvalues.
FORMS = {
    "obstacle": (obstacle, obstacle_with_gradient, 8),
    "deconvolution": (deconvolution, deconvolution_with_gradient, 1 + RIDGE),
}
