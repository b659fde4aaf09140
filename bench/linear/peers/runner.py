"""Runs one fit of any Python peer, from the caller's arrays to the weights."""

from collections.abc import Callable
from dataclasses import dataclass

import coordinate_descent
import linear_models
import minimizers
import numpy as np
from problem import Problem
from threadpoolctl import threadpool_limits

BY_COLUMNS = {
    "sklearn-cd": coordinate_descent.elastic_net,
    "celer": coordinate_descent.celer,
    "skglm": coordinate_descent.skglm,
    "glum": coordinate_descent.glum,
}
TOLD_EFFORT = {"sklearn": linear_models.scikit_learn, "liblinear": linear_models.liblinear} | BY_COLUMNS
# The decade of the ladder at which a search starts: a tolerance of 1, or of 1e-2.
BY_TOLERANCE = {"liblinear": 2} | dict.fromkeys(BY_COLUMNS, 4)
WATCHED = {"scipy": minimizers.scipy, "cg_descent": minimizers.cg_descent, "torch": minimizers.torch}
# How far above the true value one computed in float32 may be.
FLOAT32_SLACK = 3e-7


def family(setting: dict) -> str:
    return setting["method"].partition(" ")[0]


@dataclass
class Fit:
    seconds: float
    weights: np.ndarray
    value: float
    reached: bool
    evaluations: int


class Stop(Exception):
    pass


class Watch:
    """Ends a fit at the target or the deadline. Its checks are off the clock."""

    def __init__(self, is_enough: Callable, clock: Callable, cap: float):
        self.is_enough, self.clock, self.cap = is_enough, clock, cap
        self.evaluations, self.lowest, self.best = 0, np.inf, None
        self.start = clock()

    def __call__(self, value: float, w: np.ndarray) -> None:
        paused = self.clock()
        self.evaluations += 1
        enough = self.is_enough(value, w)
        if enough or value < self.lowest:
            self.lowest, self.best = value, w.copy()
        self.start += self.clock() - paused
        if enough or self.elapsed() > self.cap:
            raise Stop

    def elapsed(self) -> float:
        return self.clock() - self.start


class Runner:
    def __init__(self, problem: Problem, target: float, clock: Callable):
        self.problem, self.target, self.clock = problem, target, clock

    def warm_up(self, setting: dict) -> None:
        """Imports, compiles and converts, once for all the processes that are copied from this one."""
        self.problem.stored(setting["layout"], setting["dtype"])
        self.load(setting["method"])
        if family(setting) in BY_COLUMNS:
            # Tight enough to enter every loop that has to be compiled.
            effort = 7 * linear_models.STEPS_PER_DECADE
            Runner(self.problem.miniature(), 0, self.clock).run(setting | {"effort": effort}, np.inf)

    def load(self, method: str) -> Callable:
        name, _, variant = method.partition(" ")
        return (TOLD_EFFORT | WATCHED)[name](self.problem, variant)

    def run(self, setting: dict, cap: float) -> Fit:
        problem, fit = self.problem, self.load(setting["method"])
        slack = FLOAT32_SLACK if setting["dtype"] == "float32" else 0

        def is_enough(value: float, w: np.ndarray) -> bool:
            return value <= self.target * (1 + slack) and problem.value(expand(w)) <= self.target

        # PyTorch has its own threads, which idle BLAS threads would compete with.
        with threadpool_limits(1 if family(setting) == "torch" else setting["threads"]):
            X = problem.stored(setting["layout"], setting["dtype"])
            watch = Watch(is_enough, self.clock, cap)
            X, expand = problem.compacted(X, setting["layout"])
            if family(setting) in TOLD_EFFORT:
                weights = expand(fit(X, setting))
            else:
                try:
                    fit(X, setting, watch)
                except Stop:
                    pass
                weights = expand(watch.best)
            seconds = watch.elapsed()
        with threadpool_limits(1):
            value = float(problem.value(weights))
        return Fit(seconds, weights, value, value <= self.target, watch.evaluations)
