"""Answers a Request of bench/linear/protocol.ts for any Python peer."""

import json
import math
import sys
import time
import warnings
from pathlib import Path

from linear_models import tolerance
from problem import Problem
from runner import Fit, Runner, family
from tuning import least_effort, race


def work(setting: dict, fit: Fit) -> str:
    if family(setting) == "liblinear":
        return f"tolerance {tolerance(setting['effort']):.2g}"
    if family(setting) == "sklearn":
        return f"{setting['effort']} iterations"
    return f"{fit.evaluations} evaluations"


def describe(setting: dict) -> str:
    # LIBLINEAR reads any type, and computes in float64.
    dtype = "float64" if "liblinear" in setting["method"] else setting["dtype"]
    memory = [f"memory {setting['memory']}"] if "memory" in setting else []
    threads = "1 thread" if setting["threads"] == 1 else f"{setting['threads']} threads"
    return ", ".join([setting["method"], *memory, dtype, threads, setting["layout"]])


def time_fits(runner: Runner, setting: dict, request: dict) -> dict:
    seconds = []
    while len(seconds) < request["fits"]:
        fit = runner.run(setting, request["cap"])
        seconds.append(fit.seconds)
        spent = len(seconds) > 2 and sum(seconds) > request.get("budget", math.inf)
        if spent or not fit.reached or seconds[0] > request.get("once", math.inf):
            break
    fit.weights.astype(float).tofile(request["weights"])
    return {"seconds": seconds, "work": work(setting, fit), "settings": describe(setting)}


def answer(request: dict) -> dict:
    problem = Problem(Path(request["folder"]))
    layouts = problem.layouts(for_products=family(request["settings"][0]) in ("scipy", "cg_descent"))
    defaults = {"dtype": "float64", "layout": layouts[0], "threads": 1}
    settings = [defaults | setting for setting in request["settings"]]
    task, cap = request["task"], request["cap"]
    clock = time.process_time if task == "search" else time.perf_counter
    runner = Runner(problem, request["target"], clock)
    if task == "race":
        return race(runner, settings, [] if request.get("fixedLayout") else layouts, cap)
    if task == "time":
        return time_fits(runner, settings[0], request)
    setting, fit = least_effort(runner, settings[0], request["best"], cap)
    value = fit.value if math.isfinite(fit.value) else None
    return {"setting": setting, "reached": fit.reached, "seconds": fit.seconds, "value": value}


# Ending at an iteration limit draws a warning, and is intended.
warnings.showwarning = lambda *_, **__: None
print(json.dumps(answer(json.loads(sys.argv[1]))))
