"""Writes expected.json: seeded data sets, and the optimum of each loss and penalty on them.

    pip install -r bench/requirements.txt
    python -B test/linear/reference/make.py && npx biome format --write test/linear/reference

SciPy solves every case, and must meet the optimality conditions. Where scikit-learn has the model,
the two must agree, and scikit-learn's answer is the one written.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
from problem import CLASSES, HUBER_DELTA, Problem
from sklearn import linear_model, svm
from threadpoolctl import threadpool_limits

LOSSES = ["squared", "huber", "poisson", "logistic", "squared-hinge", "softmax"]
PENALTIES = {"none": (0, 0), "l2": (1, 0), "l1": (0, 1), "elastic net": (1, 1)}


def rounded(values, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(values)


def as_float32(values):
    """The numbers that a float32 backend sees."""
    return np.float32(values).astype(float)


def data_set(random, X, features, **settings):
    """Noisy targets of every kind, from a model that uses about half of the features."""
    rows, columns = X.shape
    truth = random.normal(size=(columns, CLASSES)) * (random.random((columns, 1)) < 0.5)
    signal = features @ truth
    signal /= signal.std(axis=0)
    real = rounded(2 * signal[:, 0] + 1 + 0.5 * random.standard_t(3, rows), 3)
    binary = 1.0 * (1.5 * signal[:, 0] + 0.5 + random.logistic(size=rows) > 0)
    counts = 1.0 * random.poisson(np.exp(0.4 * signal[:, 0]))
    classes = 1.0 * (signal + [0.5, 0, -0.3] + random.gumbel(size=signal.shape)).argmax(axis=1)
    targets = dict(zip(LOSSES, [real, real, counts, binary, binary, classes]))
    defaults = {"l2": 0.05, "l1": 0.04, "penalties": list(PENALTIES), "intercepts": [True]}
    return {"X": X, "targets": targets, **defaults, **settings}


def data_sets():
    random = np.random.default_rng(1)
    penalised = list(PENALTIES)[1:]

    tall = rounded(random.normal(size=(90, 8)) + 0.6 * random.normal(size=(90, 1)) + 0.3, 3)
    yield "tall", data_set(random, tall, tall, intercepts=[True, False])

    weights = random.choice([0, 0.25, 1, 2, 5], 90, p=[0.1, 0.2, 0.3, 0.3, 0.1])
    yield "weighted", data_set(random, tall, tall, sampleWeight=weights)

    wide = rounded(random.normal(size=(24, 50)), 3)
    yield "wide", data_set(random, wide, wide, penalties=penalised)

    # Rows of unit length, over words with Zipf's frequencies.
    present = random.random((200, 300)) < 2 / np.arange(2, 302)
    text = present * random.uniform(0.5, 1.5, present.shape) * np.log(np.arange(2, 302))
    text = rounded(text / np.linalg.norm(text, axis=1, keepdims=True), 3)
    yield "text", data_set(random, text, text, penalties=penalised, l2=1e-3, l1=2e-3)

    # A year, a population, and columns from 1e-4 to 1e7 in size.
    normal = random.normal(size=(120, 6))
    year, population = np.round(2005 + 8 * normal[:, 0]), 5e6 * np.exp(0.5 * normal[:, 1])
    raw = rounded(np.column_stack([year, population, normal[:, 2:] * [1e-4, 1e-1, 1e2, 1e7]]), 4)
    yield "raw", data_set(random, raw, normal, intercepts=[True, False])


def estimator(problem):
    """scikit-learn's model with the same minimum, or None."""
    loss, l2, l1, total = problem.loss, problem.l2, problem.l1, problem.weight.sum()
    shared = {"fit_intercept": problem.intercept}
    iterative = {**shared, "tol": 1e-12, "max_iter": 100_000}
    C, l1_ratio = (1 / (total * (l1 + l2)), l1 / (l1 + l2)) if l1 + l2 else (np.inf, 0)
    if loss == "squared":
        if l1 and l2:
            return linear_model.ElasticNet(alpha=l1 + l2, l1_ratio=l1_ratio, **iterative)
        if l1:
            return linear_model.Lasso(alpha=l1, **iterative)
        if l2:
            return linear_model.Ridge(alpha=total * l2, **shared)
        return linear_model.LinearRegression(tol=1e-15, **shared)
    if loss in ("logistic", "softmax"):
        solver = "saga" if l1 else "newton-cg"
        options = {**iterative, "tol": 1e-10, "solver": solver, "random_state": 0}
        return linear_model.LogisticRegression(C=C, l1_ratio=l1_ratio, **options)
    if loss == "poisson" and not l1:
        return linear_model.PoissonRegressor(alpha=l2, solver="newton-cholesky", **iterative)
    # LinearSVC penalises its intercept, and has exactly one penalty.
    if loss == "squared-hinge" and not problem.intercept and bool(l1) != bool(l2):
        options = {**iterative, "tol": 1e-9, "random_state": 0}
        return svm.LinearSVC(C=C, penalty="l1" if l1 else "l2", dual=not l1, **options)
    return None


def by_scikit_learn(problem, model):
    model.fit(problem.X, problem.y, sample_weight=problem.weight)
    intercept = np.broadcast_to(model.intercept_, problem.shape[1])
    return np.vstack([np.atleast_2d(model.coef_).T, intercept])


def solve_case(name, data, loss, penalty, intercept):
    X, y = as_float32(data["X"]), as_float32(data["targets"][loss])
    weight = data.get("sampleWeight", np.ones(len(y)))
    weight = weight / weight.max()  # The same objective. SAGA may not converge with weights above 1.
    has_l2, has_l1 = PENALTIES[penalty]
    for nudge in range(40):
        l1 = round(has_l1 * data["l1"] * (1 + nudge / 20), 8)
        problem = Problem(X, y, weight, loss, has_l2 * data["l2"], l1, intercept)
        best = problem.solve()
        if not l1 or problem.has_clear_support(best):
            break
    else:
        raise AssertionError("no l1 gives a clear support")
    assert problem.violation(best) < 1e-10, problem.violation(best)

    # scikit-learn's solvers need columns of like size.
    model = None if name == "raw" else estimator(problem)
    if model is not None:
        theirs = by_scikit_learn(problem, model)
        assert abs(problem.objective(theirs) / problem.objective(best) - 1) < 1e-11
        assert not l1 or np.array_equal(theirs[:-1] != 0, best[:-1] != 0)
        best = theirs
    return {
        "name": f"{name}, {loss}, {penalty}, {'intercept' if intercept else 'no intercept'}",
        "data": name,
        "source": "SciPy" if model is None else type(model).__name__,
        "options": {"loss": loss, "l2": problem.l2, "l1": l1, "intercept": intercept},
        "objective": problem.objective(best),
        "weights": listed(rounded(best[:-1], 9)),
        "intercept": listed(rounded(best[-1], 9)),
    }


def listed(values):
    return [int(x) if x == int(x) else x for x in np.ravel(values).tolist()]


def stored(data):
    X = data["X"]
    rows, columns = np.nonzero(X)
    triplets = {"rowIndices": listed(rows), "columnIndices": listed(columns)}
    return {
        "X": {"rows": len(X), "columns": X.shape[1], **triplets, "values": listed(X[rows, columns])},
        "targets": {loss: listed(y) for loss, y in data["targets"].items()},
        **({"sampleWeight": listed(data["sampleWeight"])} if "sampleWeight" in data else {}),
    }


def main():
    expected = {"huberDelta": HUBER_DELTA, "data": {}, "cases": []}
    for name, data in data_sets():
        expected["data"][name] = stored(data)
        for case in product(LOSSES, data["penalties"], data["intercepts"]):
            print(name, *case, flush=True)
            expected["cases"].append(solve_case(name, data, *case))
    Path(__file__).with_name("expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
