"""Answers Requests of bench/linear/protocol.ts for any Python peer, one to a line."""

import json
import math
import os
import sys
import time
import warnings
from functools import lru_cache
from pathlib import Path

from linear_models import tolerance
from problem import Problem
from runner import BY_COLUMNS, BY_TOLERANCE, TOLD_EFFORT, WATCHED, Fit, Runner, family
from sklearn import set_config
from tuning import in_child, is_serial, least_effort, on_every_core

read_problem = lru_cache(maxsize=1)(Problem)


def work(setting: dict, fit: Fit) -> str:
    if family(setting) in BY_TOLERANCE:
        return f"tolerance {tolerance(setting['effort']):.2g}"
    if family(setting) in TOLD_EFFORT:
        return f"{setting['effort']} iterations"
    return f"{fit.evaluations} evaluations"


def describe(setting: dict) -> str:
    # LIBLINEAR reads any type, and computes in float64.
    dtype = "float64" if "liblinear" in setting["method"] else setting["dtype"]
    options = [f"{name} {setting[name]}" for name in ("memory", "bias") if name in setting]
    threads = "1 thread" if setting["threads"] == 1 else f"{setting['threads']} threads"
    return ", ".join([setting["method"], *options, dtype, threads, setting["layout"]])


def time_fits(runner: Runner, setting: dict, request: dict) -> dict:
    """The first fit has one thread. If there is to be a second, it has them all, and the faster way goes on."""
    cap, least, budget = request["cap"], request["least"], request.get("budget", math.inf)
    fits = [runner.run(setting, cap)]

    def goes_on() -> bool:
        spent = sum(fit.seconds for fit in fits)
        return fits[0].reached and len(fits) < request["fits"] and (len(fits) < least or spent < budget)

    if goes_on() and not is_serial(setting):
        threaded, fit = on_every_core(runner, setting, cap)
        # A short first fit is slow for being first, so a close call goes to a second one.
        if fit.reached and 0.7 * fits[0].seconds < fit.seconds < fits[0].seconds < budget:
            fits.append(runner.run(setting, cap))
        if fit.reached and fit.seconds < fits[-1].seconds:
            setting, fits = threaded, [fit]
    while goes_on():
        fits.append(runner.run(setting, cap))
    # Threads may sum in any order, so not every fit need end alike.
    closest = min(fits, key=lambda fit: fit.value)
    closest.weights.astype(float).tofile(request["weights"])
    return {"seconds": [fit.seconds for fit in fits], "work": work(setting, closest), "settings": describe(setting)}


def answer(request: dict) -> dict:
    problem, setting = read_problem(Path(request["folder"])), request["setting"]
    # With a grid, a fit is judged at the l1 that it should have chosen.
    problem.l1, name = request["l1"], family(setting)
    layout = problem.layout(name in BY_COLUMNS or (name in WATCHED and name != "torch" and problem.is_wide_and_sparse))
    setting = {"dtype": "float64", "layout": layout, "threads": 1} | setting
    is_search = request["task"] == "search"
    runner = Runner(problem, request["target"], time.process_time if is_search else time.perf_counter)
    runner.warm_up(setting)
    if not is_search:
        return in_child(lambda: time_fits(runner, setting, request))
    setting, fit = least_effort(runner, setting, request["best"], request["cap"])
    value = fit.value if math.isfinite(fit.value) else None
    return {"setting": setting, "reached": fit.reached, "seconds": fit.seconds, "value": value}


# Ending at an iteration limit draws a warning, and is intended.
warnings.showwarning = lambda *_, **__: None
set_config(assume_finite=True)
# Whatever a peer prints goes to stderr.
answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
for line in sys.stdin:
    print(json.dumps(answer(json.loads(line))), file=answers, flush=True)
