"""Answers a request of ../peer.ts, which is JSON in the last argument."""

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter

import jax
import numpy as np
from objectives import FORMS, with_coordinates
from threadpoolctl import threadpool_limits

# A run is given up after this long, or once it has taken so many times as long as the fastest.
CAP_SECONDS, CAP_RATIO = 15, 1.25
# A first run shorter than this says little, so it is never given up.
LEAST_CAP_SECONDS = 0.2
# How far above the true value a float32 sum may be, relative to it.
FLOAT32_SLACK = 1e-5
# The search for f* ends when so many iterations gain this share of f₀ − f, or after the most.
WINDOW, NEGLIGIBLE, MOST_ITERATIONS = 5, 1e-10, 2000
# Evaluations are timed for this long, and at least so many times.
EVALUATION_SECONDS, LEAST_EVALUATIONS = 0.3, 5


class Stop(Exception):
    pass


def load(folder: Path) -> dict:
    index = json.loads((folder / "index.json").read_text())
    return {a["name"]: np.fromfile(folder / a["name"], a["dtype"]).reshape(a["shape"]) for a in index}


def widen(arrays: dict) -> dict:
    wide = {k: np.asarray(a, np.float64) if a.dtype == np.float32 else a for k, a in arrays.items()}
    return jax.device_put(wide)


class Problem:
    def __init__(self, name: str, inputs: str, **_):
        self.forms = FORMS[name]
        self.objective = next(iter(self.forms.values()))
        self.start = load(Path(inputs, "start"))
        self.data = with_coordinates(load(Path(inputs, "data")))
        self.jitted = jax.jit(self.objective)
        with jax.enable_x64():
            self.wide_data = widen(self.data)

    def value(self, x: dict) -> float:
        """In float64."""
        with jax.enable_x64():
            return float(self.jitted(widen(x), self.wide_data))


def optimum(request: dict) -> dict:
    from solvers import optax_lbfgs

    problem = Problem(**request)
    values = [problem.value(problem.start)]

    def watch(value: float, *_) -> None:
        values.append(value)
        gain = values[max(len(values) - 1 - WINDOW, 0)] - value
        if gain <= NEGLIGIBLE * (values[0] - value) or len(values) > MOST_ITERATIONS:
            raise Stop

    with jax.enable_x64(), suppress(Stop):
        optax_lbfgs(problem.objective, widen(problem.start), problem.wide_data)(watch)
    return {"first": values[0], "best": min(values)}


def evaluation_seconds(objective: Callable, start: dict, data: dict) -> float:
    value_and_grad = jax.jit(jax.value_and_grad(objective))
    jax.block_until_ready(value_and_grad(start, data))
    times, end = [], perf_counter() + EVALUATION_SECONDS
    while len(times) < LEAST_EVALUATIONS or perf_counter() < end:
        before = perf_counter()
        jax.block_until_ready(value_and_grad(start, data))
        times.append(perf_counter() - before)
    return median(times)


def search(run: Callable, problem: Problem, target: float, cap: float) -> tuple[float, int | None]:
    """The seconds and evaluations to the target, judged in float64 off the clock."""
    begun, needed = perf_counter(), None

    def watch(value: float, evaluations: int, point: Callable) -> None:
        nonlocal begun, needed
        paused = perf_counter()
        if value <= target + FLOAT32_SLACK * abs(target) and problem.value(point()) <= target:
            needed = evaluations
        begun += perf_counter() - paused
        if needed or perf_counter() - begun > cap:
            raise Stop

    with suppress(Stop):
        run(watch)
    return perf_counter() - begun, needed


def repeat(run: Callable, needed: int) -> float:
    def watch(_: float, evaluations: int, __: Callable) -> None:
        if evaluations >= needed:
            raise Stop

    begun = perf_counter()
    with suppress(Stop):
        run(watch)
    return perf_counter() - begun


def race(request: dict) -> dict:
    # Imported late, since that is slow and `judge` has no need of it.
    from solvers import SOLVERS

    # SciPy's BLAS threads spin while idle, and would take the cores from XLA's.
    threadpool_limits(1)
    problem = Problem(**request)
    start, data = jax.device_put((problem.start, problem.data))
    costs = {form: evaluation_seconds(f, start, data) for form, f in problem.forms.items()}
    form = min(costs, key=costs.get)
    cap, runs = CAP_SECONDS, []
    for solver, prepare in SOLVERS.items():
        run = prepare(problem.forms[form], start, data)
        seconds, needed = search(run, problem, request["target"], cap)
        if needed:
            cap = min(cap, max(CAP_RATIO * seconds, LEAST_CAP_SECONDS))
        runs.append((solver, partial(repeat, run, needed), seconds, needed))
    outcomes = []
    for solver, again, seconds, needed in runs:
        if needed and seconds <= cap:
            seconds = median(again() for _ in range(request["runs"]))
        outcomes.append({"solver": solver, "seconds": seconds, "evaluations": needed})
    return {"form": form, "evaluationSeconds": costs[form], "outcomes": outcomes}


def judge(request: dict) -> list[float]:
    return [Problem(**each).value(load(Path(each["answer"]))) for each in request["answers"]]


if __name__ == "__main__":
    request = json.loads(sys.argv[-1])
    # Compiling is never timed, but it is most of the wait.
    jax.config.update("jax_compilation_cache_dir", request["cache"])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    print(json.dumps({"optimum": optimum, "race": race, "judge": judge}[request["task"]](request)))
