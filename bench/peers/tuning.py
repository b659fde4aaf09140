"""Finds a peer's best setting, outside the timer."""

import math
import os
import signal

from linear_models import MULTICORE, STEPS_PER_DECADE
from runner import TOLD_EFFORT, Fit, Runner, family

LAST_TOLERANCE_STEP = 14 * STEPS_PER_DECADE
# Efforts this close count as the same.
PRECISION = 0.01
# Other layouts and threads round differently, and may need a little more effort.
RETRIES = 4


def run_or_exit(runner: Runner, setting: dict, cap: float) -> Fit:
    """Compiled solvers cannot be interrupted, so SIGPROF ends the process well past the cap."""
    runner.load(setting["method"])
    if not hasattr(signal, "setitimer"):
        return runner.run(setting, cap)
    signal.setitimer(signal.ITIMER_PROF, 2 * cap + 1)
    fit = runner.run(setting, cap)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return fit


def least_effort(runner: Runner, setting: dict, cap: float) -> tuple[dict, Fit]:
    """Raises the effort until it suffices, then bisects."""
    if family(setting) not in TOLD_EFFORT:
        return setting, runner.run(setting, cap)
    by_tolerance = family(setting) == "liblinear"

    def attempt(effort: int) -> Fit:
        return run_or_exit(runner, setting | {"effort": effort}, cap)

    low, high = 0, 2 * STEPS_PER_DECADE if by_tolerance else 2
    fit, before = attempt(high), None
    while not fit.reached:
        stalled = high >= LAST_TOLERANCE_STEP if by_tolerance else fit.value == before
        if stalled or fit.seconds > cap:
            return setting | {"effort": high}, fit
        growth = min(2, 1.1 * cap / fit.seconds)
        low, high = high, high + STEPS_PER_DECADE if by_tolerance else math.ceil(growth * high)
        fit, before = attempt(high), fit.value
    while high - low > max(1, PRECISION * high):
        middle = (low + high) // 2
        trial = attempt(middle)
        if trial.reached:
            high, fit = middle, trial
        else:
            low = middle
    return setting | {"effort": high}, fit


def is_serial(setting: dict) -> bool:
    if setting["method"] == "liblinear newton":
        return not os.path.exists(MULTICORE)
    return setting["method"].endswith(("dual", "liblinear-newton", "sag", "saga"))


def race(runner: Runner, settings: list[dict], layouts: list[str], cap: float) -> dict:
    """The fastest by the wall clock: first of the methods and threads, then of the layouts."""
    best, record = settings[0], math.inf

    def enter(setting: dict) -> None:
        nonlocal best, record
        fit = runner.run(setting, min(cap, record))
        for _ in range(RETRIES):
            if fit.reached or "effort" not in setting or fit.seconds > record:
                break
            setting = setting | {"effort": math.ceil(setting["effort"] * (1 + 3 * PRECISION))}
            fit = runner.run(setting, cap)
        # A short fit that is close runs again, in case it was unlucky.
        if fit.reached and fit.seconds < min(1, 1.5 * record):
            fit.seconds = min(fit.seconds, runner.run(setting, cap).seconds)
        if fit.reached and fit.seconds < record:
            best, record = setting, fit.seconds

    for setting in settings:
        for threads in [1] if is_serial(setting) else sorted({1, os.cpu_count()}):
            enter(setting | {"threads": threads})
    for other in [best | {"layout": layout} for layout in layouts if layout != best["layout"]]:
        enter(other)
    return best
