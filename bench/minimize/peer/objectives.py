"""The objectives of ../objectives.ts in JAX. Each takes the variables and the data, as dicts."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import sparse


def image(p, d):
    x = p["x"]
    down, across = x[1:, :-1] - x[:-1, :-1], x[:-1, 1:] - x[:-1, :-1]
    variation = jnp.sum(jnp.sqrt(down**2 + across**2 + 1e-3))
    return 0.5 * jnp.sum((x - d["image"]) ** 2) + 0.1 * variation


def chain(p, d):
    stretch = jnp.diff(p["x"])
    return jnp.sum(25 * stretch**2 + stretch**4) + 0.5 * jnp.sum((p["x"] - d["anchors"]) ** 2)


def powers(p, d):
    return jnp.sum(d["weights"] * (p["x"] - d["centres"]) ** 4 + 0.5 * p["x"] ** 2)


def exponentials(p, d):
    return jnp.sum(jnp.exp(p["x"]) - d["counts"] * p["x"] + 0.05 * p["x"] ** 2)


def mixture(p, d):
    distances = jnp.sum((d["points"][:, None] - p["means"]) ** 2, axis=2)
    log_densities = -0.5 * distances * jnp.exp(-2 * p["logScales"]) - 2 * p["logScales"]
    return -jnp.mean(jax.nn.logsumexp(log_densities + jax.nn.log_softmax(p["logits"]), axis=1))


def gather(p, d):
    predicted = jnp.sum(p["U"][d["users"]] * p["V"][d["items"]], axis=1)
    return jnp.sum((predicted - d["scores"]) ** 2) + 2 * (jnp.sum(p["U"] ** 2) + jnp.sum(p["V"] ** 2))


def logistic(margins, w, signs):
    return jnp.mean(jax.nn.softplus(-signs * margins)) + 0.5 / signs.size * jnp.sum(w**2)


def logistic_by_segments(p, d):
    terms = d["values"] * p["w"][d["columnIndices"]]
    margins = jax.ops.segment_sum(terms, d["rowIndices"], d["signs"].size, indices_are_sorted=True)
    return logistic(margins, p["w"], d["signs"])


def logistic_by_bcoo(p, d):
    shape = (d["signs"].size, p["w"].size)
    X = sparse.BCOO((d["values"], d["indices"]), shape=shape, indices_sorted=True, unique_indices=True)
    return logistic(X @ p["w"], p["w"], d["signs"])


def logistic_by_bcsr(p, d):
    shape = (d["signs"].size, p["w"].size)
    X = sparse.BCSR((d["values"], d["columnIndices"], d["rowPointers"]), shape=shape)
    return logistic(X @ p["w"], p["w"], d["signs"])


def squares(p, d):
    return jnp.mean((d["X"] @ p["w"] + p["b"] - d["y"]) ** 2) + 1e-3 * jnp.sum(p["w"] ** 2)


def squares_of_vectors(p, d):
    w = p["w"].ravel()
    return jnp.mean((d["X"] @ w + p["b"] - d["y"].ravel()) ** 2) + 1e-3 * jnp.sum(w**2)


def curve(p, d):
    envelope = p["amplitude"] * jnp.exp(-p["decay"] * d["t"])
    predicted = envelope * jnp.cos(p["frequency"] * d["t"] + p["phase"]) + p["level"]
    return jnp.mean((predicted - d["y"]) ** 2)


def network(p, d):
    predicted = jnp.tanh(d["X"] @ p["W1"] + p["b1"]) @ p["W2"] + p["b2"]
    return jnp.mean((predicted - d["y"]) ** 2) + 1e-4 * (jnp.sum(p["W1"] ** 2) + jnp.sum(p["W2"] ** 2))


def with_coordinates(data: dict) -> dict:
    """Adds to a CSR matrix the indices that its other forms need."""
    if "rowPointers" not in data:
        return data
    lengths = np.diff(data["rowPointers"])
    rows = np.repeat(np.arange(lengths.size, dtype=np.int32), lengths)
    return data | {"rowIndices": rows, "indices": np.stack([rows, data["columnIndices"]], axis=1)}


# The ways to write each. The solvers get the one that evaluates fastest.
FORMS = {
    "image": {"": image},
    "chain": {"": chain},
    "pow": {"": powers},
    "exp": {"": exponentials},
    "mixture": {"": mixture},
    "gather": {"": gather},
    "logistic": {"segment_sum": logistic_by_segments, "BCOO": logistic_by_bcoo, "BCSR": logistic_by_bcsr},
    "squares": {"columns": squares, "vectors": squares_of_vectors},
    "curve": {"": curve},
    "network": {"": network},
}
