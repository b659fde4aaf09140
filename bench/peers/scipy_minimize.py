"""Times scipy.optimize.minimize at its best.

Outside the timer it is given X in its faster layout, its faster number of BLAS threads, and the
fewest iterations that reach the target.
"""

import argparse
import itertools
import json
import os
from pathlib import Path
from time import perf_counter

import numpy as np
import scipy
from problem import load, objective, used_columns
from scipy.optimize import OptimizeResult, minimize
from threadpoolctl import threadpool_limits

parser = argparse.ArgumentParser()
parser.add_argument("method")
parser.add_argument("--drop-empty-columns", action="store_true")
parser.add_argument("request", type=json.loads)
args = parser.parse_args()

folder = Path(args.request["folder"])
X, signs, l2 = load(folder)
weights = np.zeros(X.shape[1])
kept = used_columns(X) if args.drop_empty_columns else slice(None)
layouts = {"CSR": X[:, kept], "CSC": X[:, kept].tocsc()}


def fit(layout: str, threads: int, iterations: int, callback=None) -> tuple[float, OptimizeResult]:
    with threadpool_limits(threads):
        start = perf_counter()
        result = minimize(
            objective(layouts[layout], signs, l2),
            np.zeros(layouts[layout].shape[1]),
            jac=True,
            method=args.method,
            tol=0,
            options={"maxiter": iterations},
            callback=callback,
        )
        return perf_counter() - start, result


def stop_at_target(intermediate_result: OptimizeResult) -> None:
    if intermediate_result.fun <= args.request["target"]:
        raise StopIteration


choices = itertools.product(layouts, {1, os.cpu_count()})
layout, threads = min(choices, key=lambda choice: min(fit(*choice, 3)[0] for _ in range(2)))
iterations = fit(layout, threads, 10_000, stop_at_target)[1].nit

seconds = []
for _ in range(args.request["fits"]):
    elapsed, result = fit(layout, threads, iterations)
    seconds.append(elapsed)

weights[kept] = result.x
weights.tofile(folder / "weights")
settings = f"SciPy {scipy.__version__}, {layout}, BLAS threads: {threads}"
print(json.dumps({"seconds": seconds, "iterations": iterations, "settings": settings}))
