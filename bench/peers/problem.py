"""Reads a problem written by bench/problem.ts, and defines its objective."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.special import expit


def load(folder: Path) -> tuple[sparray, np.ndarray, float]:
    """Returns X in float64, the labels as signs, and l2."""
    meta = json.loads((folder / "problem.json").read_text())
    arrays = (
        np.fromfile(folder / "values", np.float32).astype(np.float64),
        np.fromfile(folder / "columnIndices", np.int32),
        np.fromfile(folder / "rowPointers", np.int32),
    )
    signs = 2 * np.fromfile(folder / "labels", np.float32).astype(np.float64) - 1
    return csr_array(arrays, shape=(meta["rows"], meta["columns"])), signs, meta["l2"]


def used_columns(X: sparray) -> np.ndarray:
    return np.flatnonzero(np.diff(X.tocsc().indptr))


def objective(X: sparray, signs: np.ndarray, l2: float) -> Callable:
    """The value and the gradient together, in two passes over X."""
    transposed = X.T
    scale = -signs / len(signs)

    def value_and_gradient(w: np.ndarray) -> tuple[float, np.ndarray]:
        errors = -signs * (X @ w)
        gradient = transposed @ (scale * expit(errors))
        gradient += l2 * w
        return np.logaddexp(0, errors).mean() + l2 / 2 * (w @ w), gradient

    return value_and_gradient
