"""Reads a problem written by bench/linear/problem.ts, and defines its objective."""

import copy
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, issparse
from scipy.special import expit

COMPACT = ", empty columns dropped"
# Rows and columns.
MINIATURE = 100


class Problem:
    """Weights are flat: [columns, width], row by row, and then any intercept."""

    def __init__(self, folder: Path):
        facts = json.loads((folder / "problem.json").read_text())
        self.loss, self.l2, self.width = facts["loss"], facts["l2"], facts["width"]
        self.rows, self.columns = shape = facts["rows"], facts["columns"]
        self.labels = np.fromfile(folder / "labels", np.float32).astype(np.float64)
        self.l1, self.intercept, self.grid = facts["l1"], facts["intercept"], facts.get("grid")
        self.C = 1 / ((self.l2 + self.l1) * self.rows)
        self.l1_ratio = self.l1 / (self.l1 + self.l2)
        self.is_wide_and_sparse = facts["sparse"] and self.columns > self.rows
        if self.grid:
            folds = np.fromfile(folder / "folds", np.int32)
            self.splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in set(folds)]
        values = np.fromfile(folder / "values", np.float32)
        if facts["sparse"]:
            names = "columnIndices", "rowPointers"
            X = csr_matrix((values, *(np.fromfile(folder / n, np.int32) for n in names)), shape)
        else:
            X = values.reshape(shape)
        self.X = {"float32": X, "float64": X.astype(np.float64)}
        self.by_columns = {}
        # The folds' weights in the last cross-validation, if the peer shows them.
        self.paths = []

    def miniature(self) -> "Problem":
        """A corner of the problem, with the same types, for compilers to warm up on."""
        small, stride = copy.copy(self), self.rows // MINIATURE
        small.X = {dtype: X[::stride, :MINIATURE].copy() for dtype, X in self.X.items()}
        small.labels, small.by_columns = self.labels[::stride].copy(), {}
        small.rows, small.columns = small.X["float32"].shape
        small.splits = [(np.arange(0, small.rows, 2), np.arange(1, small.rows, 2))] * 2
        return small

    def layout(self, by_columns: bool) -> str:
        X = self.X["float32"]
        if not issparse(X):
            return "dense by columns" if by_columns else "dense"
        return ("CSC" if by_columns else "CSR") + (COMPACT if used_columns(X).mean() < 0.9 else "")

    def stored(self, layout: str, dtype: str):
        """X by rows or by columns, which a peer is given for nothing."""
        X = self.X[dtype]
        if not layout.startswith(("CSC", "dense by columns")):
            return X
        if dtype not in self.by_columns:
            self.by_columns[dtype] = X.tocsc() if issparse(X) else np.asfortranarray(X)
        # A copy, so that a peer may centre it in place.
        return copy.copy(self.by_columns[dtype])

    def compacted(self, X, layout: str) -> tuple[object, Callable]:
        """X without its empty columns, if the layout says so, and the way back for its weights."""
        kept = None
        if layout == "CSC" + COMPACT:
            kept = np.flatnonzero(np.diff(X.indptr))
            X = csc_matrix((X.data, X.indices, X.indptr[np.append(kept, -1)]), (self.rows, len(kept)))
        elif layout == "CSR" + COMPACT:
            used = used_columns(X)
            kept = np.flatnonzero(used)
            indices = (np.cumsum(used, dtype=np.int32) - 1).take(X.indices)
            X = csr_matrix((X.data, indices, X.indptr), (self.rows, len(kept)))

        def expand(w: np.ndarray) -> np.ndarray:
            if kept is None:
                return w.ravel()
            full = np.zeros((self.columns, self.width), w.dtype)
            w, b = self.split(w.ravel())
            full[kept] = w.reshape(-1, self.width)
            return np.append(full, b) if self.intercept else full.ravel()

        return X, expand

    def split(self, w: np.ndarray) -> tuple[np.ndarray, float]:
        return (w[:-1], w[-1]) if self.intercept else (w, 0.0)

    def shaped(self, w):
        return w if self.width == 1 else w.reshape(-1, self.width)

    def mean_loss(self, margins: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient in the margins."""
        if self.loss == "squared":
            slopes = margins - self.labels
            losses = slopes**2 / 2
        elif self.loss == "logistic":
            signs = 1 - 2 * self.labels
            losses, slopes = np.logaddexp(0, signs * margins), signs * expit(signs * margins)
        elif self.loss == "squared-hinge":
            signs = 1 - 2 * self.labels
            shortfalls = np.maximum(1 + signs * margins, 0)
            losses, slopes = shortfalls**2, 2 * signs * shortfalls
        elif self.loss == "poisson":
            means = np.exp(margins)
            losses, slopes = means - self.labels * margins, means - self.labels
        else:
            own = np.arange(self.rows), self.labels.astype(int)
            shifted = margins - margins.max(axis=1, keepdims=True)
            slopes = np.exp(shifted)
            totals = slopes.sum(axis=1, keepdims=True)
            losses = np.log(totals[:, 0]) - shifted[own]
            slopes /= totals
            slopes[own] -= 1
        return losses.mean(dtype=np.float64), slopes / self.rows

    def value(self, w: np.ndarray) -> float:
        w, b = self.split(w.astype(np.float64))
        penalty = self.l2 / 2 * (w @ w) + self.l1 * np.abs(w).sum()
        return self.mean_loss(self.X["float64"] @ self.shaped(w) + b)[0] + penalty

    def objective(self, X) -> Callable:
        """The value and the gradient together, in two passes over X. For no l1 and no intercept."""
        transposed = X.T

        def value_and_gradient(w: np.ndarray) -> tuple[float, np.ndarray]:
            loss, slopes = self.mean_loss(X @ self.shaped(w))
            gradient = (transposed @ slopes).ravel()
            gradient += self.l2 * w
            return loss + self.l2 / 2 * (w @ w), gradient

        return value_and_gradient


def used_columns(X: csr_matrix) -> np.ndarray:
    used = np.zeros(X.shape[1], bool)
    used[X.indices] = True
    return used
