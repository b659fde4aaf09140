"""Optax and SciPy on a JAX objective.

Each function compiles what it needs, and returns the run to time. A run shows `watch` each value,
the evaluations so far, and a function that gives the point. `watch` ends the run by raising.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree
from scipy.optimize import minimize

UNLIMITED = 2**31 - 1


def optax_lbfgs(objective: Callable, start: dict, data: dict) -> Callable:
    solver = optax.lbfgs()

    @jax.jit
    def begin(start):
        return jax.tree.map(jnp.copy, start), solver.init(start)

    # Donation lets XLA update the pairs in place.
    @partial(jax.jit, donate_argnums=(0, 1))
    def step(x, state, data):
        f = partial(objective, d=data)
        value, gradient = optax.value_and_grad_from_state(f)(x, state=state)
        updates, state = solver.update(gradient, state, x, value=value, grad=gradient, value_fn=f)
        reached, trials = (optax.tree.get(state, key) for key in ("value", "num_linesearch_steps"))
        return optax.apply_updates(x, updates), state, jnp.stack([reached, trials.astype(reached.dtype)])

    # Twice, since the state's weak types can change in the first step, which compiles it again.
    jax.block_until_ready(step(*step(*begin(start), data)[:2], data))

    def run(watch: Callable) -> None:
        x, state = begin(start)
        evaluations = 1
        while True:
            x, state, progress = step(x, state, data)
            value, trials = np.asarray(progress).tolist()
            evaluations += int(trials)
            watch(value, evaluations, lambda: x)

    return run


def scipy(method: str, dtype: type, options: dict, objective: Callable, start: dict, data: dict) -> Callable:
    flat, unravel = ravel_pytree(start)
    value_and_grad = jax.jit(jax.value_and_grad(lambda x, data: objective(unravel(x), data)))
    jax.block_until_ready(value_and_grad(np.asarray(flat), data))

    def run(watch: Callable) -> None:
        evaluations = 0

        def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal evaluations
            x = x.astype(np.float32, copy=False)
            value, gradient = value_and_grad(x, data)
            value, evaluations = float(value), evaluations + 1
            watch(value, evaluations, lambda: unravel(x))
            return value, np.asarray(gradient, dtype)

        # The line search's bound on a step overflows float32, harmlessly.
        with np.errstate(over="ignore"):
            minimize(evaluate, np.asarray(flat, dtype), jac=True, method=method, tol=0, options=options)

    return run


# SciPy's CG keeps the type of its start: float32 is faster, and float64 surer. f is float32 for all.
SOLVERS = {
    "Optax L-BFGS": optax_lbfgs,
    "SciPy CG": partial(scipy, "CG", np.float32, {"maxiter": UNLIMITED}),
    "SciPy CG, float64": partial(scipy, "CG", np.float64, {"maxiter": UNLIMITED}),
    "SciPy L-BFGS-B": partial(scipy, "L-BFGS-B", np.float64, {"maxiter": UNLIMITED, "maxfun": UNLIMITED}),
}
