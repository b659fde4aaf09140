"""Finds a peer's least sufficient effort and its thread count, outside the timer."""

import math
import os
import pickle
import signal
import traceback
from collections.abc import Callable
from dataclasses import replace

from coordinate_descent import fold_minima, fold_values
from linear_models import MULTICORE, STEPS_PER_DECADE
from numpy.linalg import LinAlgError
from runner import BY_TOLERANCE, TOLD_EFFORT, Fit, Runner, family
from threadpoolctl import threadpool_limits

LAST_TOLERANCE_STEP = 14 * STEPS_PER_DECADE
# Efforts this close count as the same.
PRECISION = 0.02
# A fit with this error after half of the cap will not make it.
FAR = 1e-3
# Other thread counts round differently, and may need a little more effort.
RETRIES = 3


def in_child(job: Callable, limit: float = 0):
    """Runs a job in a copy of this process. Gives None if it passes a limit on processor time.

    Compiled solvers cannot be interrupted otherwise, and the copy has what Numba has compiled.
    """
    if not hasattr(os, "fork"):
        return job()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.setitimer(signal.ITIMER_PROF, limit)
            with open(writing, "wb") as pipe:
                pickle.dump(job(), pipe)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code not in (0, -signal.SIGPROF):
        raise RuntimeError(f"A peer ended with the code {code}.")
    return pickle.loads(answer) if code == 0 else None


def least_effort(runner: Runner, setting: dict, best: float, cap: float) -> tuple[dict, Fit]:
    """Brackets the least effort that suffices. Fits are slow, so each is aimed by the last two."""
    if family(setting) not in TOLD_EFFORT:
        return setting, in_child(lambda: runner.run(setting, cap))
    by_tolerance = family(setting) in BY_TOLERANCE
    fits: dict[int, Fit] = {}

    problem = runner.problem
    with threadpool_limits(1):
        minima = fold_minima(problem) if problem.grid else None

    def attempt(effort: int) -> Fit | None:
        try:
            fit = runner.run(setting | {"effort": effort}, cap)
        except LinAlgError:
            # A Hessian can be singular in float32.
            return None
        if problem.paths:
            # A cross-validation is as accurate as its worst fit.
            with threadpool_limits(1):
                fit.value = max(fit.value, best * (fold_values(problem, problem.paths) / minima).max())
        return replace(fit, weights=None, reached=bool(fit.value <= runner.target))

    def suffices(effort: int) -> bool:
        # The limit leaves room for what is off the clock.
        fit = in_child(lambda: attempt(effort), 1.2 * cap + 0.3)
        fits[effort] = fit or Fit(cap, None, math.inf, False, 0)
        return fits[effort].reached

    def aim(first: int, second: int) -> float:
        """Where the logarithm of the error meets the target's, if it falls in a straight line."""
        if first not in fits:
            return math.inf
        values = fits[first].value, fits[second].value, runner.target
        start, end, goal = (math.log(max(value - best, 1e-15 * best)) for value in values)
        return first + (second - first) * (start - goal) / (start - end) if start > end else math.inf

    hint = setting.get("effort")
    low, high = 0, hint or (BY_TOLERANCE[family(setting)] * STEPS_PER_DECADE if by_tolerance else 2)
    while not suffices(high):
        unchanged = low in fits and fits[low].value == fits[high].value
        stalled = high >= LAST_TOLERANCE_STEP if by_tolerance else unchanged
        hopeless = fits[high].seconds > cap / 2 and not fits[high].value < best * (1 + FAR)
        # A method that needs twice the iterations in float32 has met its rounding.
        rounded = hint and not by_tolerance and high > 2 * hint
        if stalled or hopeless or rounded or fits[high].seconds >= cap:
            return setting | {"effort": high}, fits[high]
        growth = 1.2 if high == hint else min(5, max(1.2, 1.1 * cap / fits[high].seconds))
        furthest = high + STEPS_PER_DECADE if by_tolerance else growth * high
        low, high = high, math.ceil(min(furthest, 1.05 * aim(low, high)))
    while high - low > (step := max(1, int(PRECISION * high))):
        if low in fits and fits[low].seconds > cap / 2:
            break  # It cannot be the fastest.
        guess = high if high == hint else aim(low, high)
        # A ladder of tolerances has plateaus, on which aiming would creep.
        if math.isinf(guess) or (by_tolerance and high != hint):
            guess = (low + high) / 2 if low or not by_tolerance else max(high - STEPS_PER_DECADE, high / 2)
        middle = min(max(math.ceil(guess), low + step), high - step)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return setting | {"effort": high}, fits[high]


def is_serial(setting: dict) -> bool:
    if family(setting) == "liblinear" and not os.path.exists(MULTICORE):
        return True
    return setting["method"].endswith(("dual", "liblinear-newton", "liblinear-l1", "sag", "saga"))


def on_every_core(runner: Runner, setting: dict, cap: float) -> tuple[dict, Fit]:
    setting = setting | {"threads": os.cpu_count()}
    fit = runner.run(setting, cap)
    for _ in range(RETRIES):
        if fit.reached or "effort" not in setting:
            break
        setting = setting | {"effort": math.ceil(setting["effort"] * (1 + PRECISION))}
        fit = runner.run(setting, cap)
    return setting, fit
