"""Times SciPy's CG on an objective of objectives.ts, until it is as accurate as tfjs-cg was."""

import json
import os
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from threadpoolctl import threadpool_limits

request = json.loads(sys.argv[1])
folder = Path(request["folder"])
start = np.fromfile(folder / "start", np.float32).astype(float)
answer = np.fromfile(folder / "answer", np.float32)

# Work arrays are made once, as a fresh one costs more than the arithmetic on it.
work = np.empty((2, start.size))


def rosenbrock(x: np.ndarray) -> tuple[float, np.ndarray]:
    a, b = x[0::2], x[1::2]
    valley, offset = work[:, : a.size]
    np.subtract(b, np.square(a, out=valley), out=valley)
    np.subtract(a, 1, out=offset)
    value = 100 * (valley @ valley) + offset @ offset
    gradient = np.empty_like(x)
    valley *= 200
    gradient[1::2] = valley
    valley *= a
    offset -= valley
    np.multiply(offset, 2, out=gradient[0::2])
    return value, gradient


def denoising(x: np.ndarray) -> tuple[float, np.ndarray]:
    jumps, lengths = work[:, :-1]
    np.subtract(x[1:], x[:-1], out=jumps)
    np.square(jumps, out=lengths)
    lengths += 0.01
    np.sqrt(lengths, out=lengths)
    gradient = x - start
    value = 0.5 * (gradient @ gradient) + lengths.sum()
    jumps /= lengths
    gradient[1:] += jumps
    gradient[:-1] -= jumps
    return value, gradient


objective = {"rosenbrock": rosenbrock, "denoising": denoising}[request["objective"]]
our_value = objective(answer.astype(float))[0]
# float32 may round to the minimum itself, so SciPy need only match the next float32 point.
target = max(our_value, objective(np.nextafter(answer, np.float32("inf")).astype(float))[0])


def run(threads: int, iterations: int = 10_000) -> dict:
    inside = 0.0
    trace = []

    def timed(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal inside
        entry = perf_counter()
        outcome = objective(x)
        inside += perf_counter() - entry
        return outcome

    def stop_at_target(intermediate_result: OptimizeResult) -> None:
        trace.append((perf_counter() - before, intermediate_result.fun))
        if intermediate_result.fun <= target:
            raise StopIteration

    with threadpool_limits(threads):
        before = perf_counter()
        result = minimize(
            timed,
            start,
            jac=True,
            method="CG",
            tol=0,
            options={"maxiter": iterations},
            callback=stop_at_target,
        )
        seconds = perf_counter() - before
    return {
        "seconds": seconds,
        "objectiveSeconds": inside,
        "iterations": result.nit,
        "evaluations": result.nfev,
        "trace": trace,
    }


threads = min({1, os.cpu_count()}, key=lambda count: min(run(count, 3)["seconds"] for _ in (1, 2)))
runs = [run(threads) for _ in range(request["runs"])]
print(json.dumps({"runs": runs, "ourValue": our_value}))
