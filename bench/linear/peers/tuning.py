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


def least_effort(runner: Runner, setting: dict, best: float, cap: float) -> tuple[dict, Fit]:
    """Brackets the least effort that suffices. Fits are slow, so each is aimed by the last two."""
    if family(setting) not in TOLD_EFFORT:
        return setting, runner.run(setting, cap)
    by_tolerance = family(setting) == "liblinear"
    fits: dict[int, Fit] = {}

    def suffices(effort: int) -> bool:
        fits[effort] = run_or_exit(runner, setting | {"effort": effort}, cap)
        return fits[effort].reached

    def aim(first: int, second: int) -> float:
        """Where the logarithm of the error meets the target's, if it falls in a straight line."""
        if first not in fits:
            return math.inf
        values = fits[first].value, fits[second].value, runner.target
        start, end, goal = (math.log(max(value - best, 1e-15 * best)) for value in values)
        return first + (second - first) * (start - goal) / (start - end) if start > end else math.inf

    hint = setting.get("effort")
    low, high = 0, hint or (2 * STEPS_PER_DECADE if by_tolerance else 2)
    while not suffices(high):
        unchanged = low in fits and fits[low].value == fits[high].value
        stalled = high >= LAST_TOLERANCE_STEP if by_tolerance else unchanged
        if stalled or fits[high].seconds > cap:
            return setting | {"effort": high}, fits[high]
        growth = 1.1 if high == hint else min(3, 1.1 * cap / fits[high].seconds)
        furthest = high + STEPS_PER_DECADE if by_tolerance else growth * high
        low, high = high, math.ceil(min(furthest, 1.05 * aim(low, high)))
    while high - low > (step := max(1, int(PRECISION * high))):
        guess = high if high == hint else aim(low, high)
        # A ladder of tolerances has plateaus, on which aiming would creep.
        if by_tolerance or math.isinf(guess):
            guess = (low + high) / 2
        middle = min(max(math.ceil(guess), low + step), high - step)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return setting | {"effort": high}, fits[high]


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
