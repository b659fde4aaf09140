"""Runs Python solvers on objectives that bench/solver/mgh/python-peers.ts evaluates.

A job is a line of JSON. Each evaluation is then a line out (x) and a line in (the value and the
gradient, or "stop"). "done" ends the job. All vectors are doubles in hexadecimal.
"""

import json
import sys
import warnings
from functools import partial

import numpy as np
import pycgdescent
from scipy.optimize import Bounds, minimize

UNLIMITED = 2**31 - 1


class Stop(Exception):
    pass


def decode(text):
    return np.frombuffer(bytearray.fromhex(text))


def evaluate(x):
    print(x.tobytes().hex(), flush=True)
    answer = input()
    if answer == "stop":
        raise Stop
    numbers = decode(answer)
    return float(numbers[0]), numbers[1:]


def scipy_solver(x0, iterations, method, bounds=None, **options):
    options.update(gtol=0, maxiter=iterations)
    minimize(evaluate, x0, jac=True, method=method, bounds=bounds, options=options)


def cg_descent(x0, iterations, memory):
    def fill(gradient, x):
        value, gradient[:] = evaluate(x)
        return value

    def fill_only(gradient, x):
        fill(gradient, x)

    options = {"memory": memory, "maxit": iterations, "nslow": iterations}
    pycgdescent.minimize(
        lambda x: evaluate(x)[0], x0, jac=fill_only, funjac=fill, tol=0.0, options=options
    )


SOLVERS = {
    "scipy-cg": partial(scipy_solver, method="CG"),
    "scipy-l-bfgs-b": partial(scipy_solver, method="L-BFGS-B", ftol=0, maxfun=UNLIMITED),
    "cg-descent-0": partial(cg_descent, memory=0),
    "cg-descent-11": partial(cg_descent, memory=11),
}

# Far starts overflow, which is part of the test.
warnings.simplefilter("ignore", RuntimeWarning)
for line in sys.stdin:
    job = json.loads(line)
    box = {"bounds": Bounds(*map(decode, job["bounds"]))} if "bounds" in job else {}
    try:
        SOLVERS[job["name"]](decode(job["x0"]), job["maxIterations"], **box)
    except Stop:
        pass
    print("done", flush=True)
