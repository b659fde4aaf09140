"""Answers a request of compare.ts, which is JSON in the last argument. All of it is in float64."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from timeit import repeat

import jax
import numpy as np
from forms import FORMS
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

sys.path.append(str(Path(__file__).parents[2] / "minimize" / "peer"))
from main import Stop, load

CAP_SECONDS = 300
UNLIMITED = 2**31 - 1
# The search for f* ends when no variable moves by more than this.
LEAST_STEP = 1e-9


class Problem:
    def __init__(self, name: str, inputs: str, **_):
        self.value, self.with_gradient, self.curvature = FORMS[name]
        self.data = {key: array.astype(float) for key, array in load(Path(inputs)).items()}
        self.lower = self.data["lower"]


def optimum(problem: Problem, _: dict) -> dict:
    """By accelerated projected gradients with restarts, since both problems are convex."""
    x = ahead = problem.lower
    steps = 0
    while True:
        gradient = problem.with_gradient(ahead, problem.data)[1]
        moved = np.maximum(ahead - gradient / problem.curvature, problem.lower)
        step, change = moved - ahead, moved - x
        if np.abs(step).max() <= LEAST_STEP:
            first, best = (problem.value(at, problem.data) for at in (problem.lower, moved))
            return {"first": first, "best": best}
        steps = 0 if np.vdot(step, change) < 0 else steps + 1
        x, ahead = moved, moved + steps / (steps + 3) * change


def race(problem: Problem, request: dict) -> dict:
    jitted, on_device = jax.jit(jax.value_and_grad(problem.value)), jax.device_put(problem.data)
    forms = {
        "NumPy": lambda x: problem.with_gradient(x, problem.data),
        "JAX": lambda x: jax.device_get(jitted(x, on_device)),
    }
    form = min(forms, key=lambda key: min(repeat(lambda: forms[key](problem.lower), number=1, repeat=10)))
    evaluations, reached, begun = 0, False, None

    def evaluate(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal evaluations, reached, begun
        # The clock starts here, since SciPy first spends seconds on the bounds in Python loops.
        begun = begun or perf_counter()
        value, gradient = forms[form](x.reshape(problem.lower.shape))
        evaluations, reached = evaluations + 1, value <= request["target"]
        if reached or perf_counter() - begun > CAP_SECONDS:
            raise Stop
        return float(value), gradient.ravel()

    start, options = problem.lower.ravel(), {"maxiter": UNLIMITED, "maxfun": UNLIMITED}
    with suppress(Stop):
        minimize(evaluate, start, jac=True, method="L-BFGS-B", bounds=Bounds(start, np.inf), tol=0, options=options)
    return {"form": form, "seconds": perf_counter() - begun, "evaluations": evaluations, "reached": bool(reached)}


def judge(problem: Problem, request: dict) -> bool:
    x = load(Path(request["answer"]))["x"].astype(float)
    return bool((x >= problem.lower).all() and problem.value(x, problem.data) <= request["target"])


if __name__ == "__main__":
    request = json.loads(sys.argv[-1])
    jax.config.update("jax_enable_x64", True)
    # SciPy's BLAS threads spin while idle, and would take the cores from XLA's.
    threadpool_limits(1)
    task = {"optimum": optimum, "race": race, "judge": judge}[request["task"]]
    print(json.dumps(task(Problem(**request), request)))
